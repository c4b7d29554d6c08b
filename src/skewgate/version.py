"""The versions that results record."""

VERSION = "0.2.0"
FORMAT_VERSION = 3

# Snakemake does not see edits under src/. Raise a step's number when its results change.
ALGORITHM_VERSIONS = {
    "prepare": 2,
    "fit": 4,
    "approximate_posterior": 3,
    "gate": 10,
    "tree": 1,
    "label": 1,
    "atlas": 9,
    "cell_types": 8,
    "type_tables": 2,
    "findings": 1,
    "tables": 3,
    "report": 3,
    "export": 2,
}
