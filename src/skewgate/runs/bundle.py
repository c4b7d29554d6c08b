"""Finding the workflow's files: inside an installed package, or around a checkout."""

import runpy
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
DEFAULT_PROFILE = ROOT / "profiles" / "default" / "config.yaml"
PROFILES = ROOT / "workflow" / "profiles"


def simulate_if_example(study_file: Path) -> None:
    """The example's data is not stored, so make it when the example study is first used."""
    generator = study_file.resolve().with_name("simulate_example.py")
    is_in_checkout = (generator.parents[1] / "Snakefile").is_file()
    if is_in_checkout and generator.is_file():
        runpy.run_path(str(generator), run_name="__main__")
