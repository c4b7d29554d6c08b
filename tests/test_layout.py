"""Imports run one way between the package's folders."""

import re
from pathlib import Path

import pytest

import skewgate

PACKAGE = Path(skewgate.__file__).parent
ABOVE = {"api", "cohort", "report", "runs", "steps", "storage", "study"}
FORBIDDEN = {
    "simd": ABOVE | {"model", "sampler", "sequential", "gating", "atlas"},
    "model": ABOVE | {"sampler", "sequential", "gating", "atlas"},
    "sampler": ABOVE | {"sequential", "gating", "atlas"},
    "cuts": ABOVE | {"simd", "sampler", "sequential", "gating", "atlas", "naming"},
    "gating": ABOVE | {"simd", "sampler", "sequential", "atlas", "naming"},
    "atlas": ABOVE | {"sampler", "sequential", "naming"},
    "naming": ABOVE | {"sampler", "sequential"},
    "cohort": {"report", "runs", "sampler"},
}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_folder_imports_nothing_from_above_it(folder):
    sources = "\n".join(path.read_text("utf-8") for path in (PACKAGE / folder).rglob("*.py"))
    imported = set(re.findall(r"(?:from|import) skewgate\.(\w+)", sources))
    assert imported and not imported & FORBIDDEN[folder]
