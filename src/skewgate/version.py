"""The versions that results record."""

VERSION = "0.1.0"
FORMAT_VERSION = 2

# Snakemake does not see edits under src/. Raise a step's number when its results change.
ALGORITHM_VERSIONS = {
    "prepare": 2,
    "fit": 3,
    "approximate_posterior": 3,
    "gate": 9,
    "atlas": 8,
    "cell_types": 7,
    "type_tables": 1,
    "tables": 2,
    "report": 2,
    "export": 2,
}
