"""Tiny studies on disk, for the tests of the study and of the workflow."""

from pathlib import Path

import numpy as np
import yaml

from skewgate.study.findings import Findings
from skewgate.study.review import review

SHORT_CHAINS = {"chains": 2, "warmup": 40, "later_warmup": 20, "draws": 10, "thin": 1}


class Trial:
    """A study folder whose sheet and study file can be rewritten."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.study = folder / "study.yaml"
        self.sheet = folder / "samples.tsv"
        self.results = folder / "results"
        folder.mkdir(parents=True, exist_ok=True)

    def write_events(self, name, seed=0, markers=("CD3", "CD4"), cells=300):
        """Two distant clouds, the brighter with a third of the cells."""
        values = np.random.default_rng(seed).normal(size=(cells, len(markers)))
        values[::3] += 10
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        np.savetxt(path, values, fmt="%.4f", delimiter=",", header=",".join(markers), comments="")

    def write_sheet(self, *rows, extra=()):
        lines = [("patient", "time", "file", *extra), *rows]
        self.sheet.write_text("".join("\t".join(line) + "\n" for line in lines), encoding="utf-8")

    def add_row(self, *cells):
        with self.sheet.open("a", encoding="utf-8") as sheet:
            print(*cells, sep="\t", file=sheet)

    def set(self, **keys):
        before = yaml.safe_load(self.study.read_text()) if self.study.exists() else {}
        self.study.write_text(yaml.safe_dump({"samples": "samples.tsv"} | before | keys))

    def review(self, text=None):
        """The study and the findings, after writing `text` under `samples:` if it is given."""
        if text is not None:
            self.study.write_text(f"samples: samples.tsv\n{text}", encoding="utf-8")
        findings = Findings()
        return review(self.study, findings), findings
