"""Simulate the DALIA-style study, run it with both priors, and draw the paper's figures."""

import argparse
import subprocess
import sys
from pathlib import Path

from paper_figures import PRIORS, draw_figures
from simulate import WEEKS, simulate

ROOT = Path(__file__).resolve().parents[2]
SKEWGATE = str(Path(sys.executable).with_name("skewgate"))


def main() -> None:
    """Run it all. A second run fits nothing again."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--folder", type=Path, default=ROOT / "results" / "dalia")
    parser.add_argument("--patients", type=int, default=12)
    parser.add_argument("--weeks", type=int, nargs="+", default=WEEKS, help="with 24 and 26")
    parser.add_argument("--events", type=int, default=3000, help="in an average file")
    options = parser.parse_args()
    folder = options.folder.resolve()

    simulate(folder / "data", options.patients, options.weeks, options.events)
    for prior in PRIORS:
        command = [SKEWGATE, "run", str(ROOT / "config" / "dalia" / "study.yaml")]
        command += ["--cores", options.cores, "--config", f"model={{prior: {prior}}}"]
        command += [f"samples={folder / 'data' / 'samples.tsv'}", f"results={folder / prior}"]
        if status := subprocess.run(command).returncode:
            sys.exit(status)
    draw_figures(folder)
    print(
        (folder / "recovery.tsv").read_text(), f"The figures are in {folder / 'figures'}", sep="\n"
    )


if __name__ == "__main__":
    main()
