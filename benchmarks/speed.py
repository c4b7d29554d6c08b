"""Speed and memory. Run it on an idle machine; name some parts to run only those."""

import argparse

import harness  # noqa: F401  (it must load before NumPy)
import rules
import sweeps
import warmup

PARTS = {
    "peers": sweeps.beside_peers,
    "scaling": sweeps.scaling,
    "assembly": lambda: (sweeps.Sweeper(rules.flow_sample(100)[0], 2), sweeps.assembly()),
    "start-up": rules.start_up,
    "cells": rules.cells,
    "markers": rules.markers,
    "warm-up": warmup.warmup,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    for part in parser.parse_args().parts:
        if part not in PARTS:
            parser.error(f"{part} is not one of {', '.join(PARTS)}")
        PARTS[part]()
