"""Speed and memory. Run it on an idle machine; name some parts to run only those."""

import argparse
from pathlib import Path

import harness  # noqa: F401  (it must load before NumPy)
import rules
import sweeps
import warmup
import whole_studies

PARTS = {
    "peers": sweeps.beside_peers,
    "scaling": sweeps.scaling,
    "assembly": lambda: (sweeps.Sweeper(rules.flow_sample(100)[0], 2), sweeps.assembly()),
    "cells": rules.cells,
    "markers": rules.markers,
    "warm-up": warmup.warmup,
}
WHOLE = {"studies": whole_studies.public_sets, "dalia": whole_studies.dalia}


def main() -> None:
    names, usual = [*PARTS, *WHOLE], whole_studies.Options()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*PARTS, "studies"], help=", ".join(names))
    whole = parser.add_argument_group("studies and dalia")
    sets = "any of benchmarks/studies, enlarged, million or many"
    whole.add_argument("--sets", nargs="+", default=usual.sets, help=sets)
    whole.add_argument("--patients", type=int, default=usual.patients, help="in dalia")
    whole.add_argument("--folder", type=Path, help="a new one, in which to keep the studies")
    given = vars(parser.parse_args())
    parts = given.pop("parts")
    if unknown := [part for part in parts if part not in names]:
        parser.error(f"{unknown[0]} is not one of {', '.join(names)}")
    for part in parts:
        if part in WHOLE:
            WHOLE[part](whole_studies.Options(**given))
        else:
            PARTS[part]()


if __name__ == "__main__":
    main()
