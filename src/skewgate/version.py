"""The versions that results record."""

VERSION = "0.2.0"
FORMAT_VERSION = 3

# Snakemake does not see edits under src/. Raise a step's number when its results change.
ALGORITHM_VERSIONS = {
    "prepare": 4,
    "fit": 5,
    "approximate_posterior": 3,
    "gate": 13,
    "tree": 2,
    "label": 2,
    "atlas": 10,
    "cell_types": 9,
    "type_tables": 3,
    "findings": 2,
    "tables": 4,
    "report": 5,
    "export": 5,
}
