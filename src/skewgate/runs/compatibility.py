"""Stopping clearly where a library lacks a private part that skewgate uses."""

from collections.abc import Iterable
from importlib import import_module, metadata
from operator import attrgetter

from skewgate.errors import SkewgateError

SNAKEMAKE = (
    "snakemake.io:_IOFile.is_newer",
    "snakemake.jobs:Job.non_derived_params",
    "snakemake.jobs:Job.check_protected_output",
    "snakemake.dag:DAG.needrun_jobs",
    "snakemake.dag:DAG.get_job_group",
    "snakemake.workflow:FilePersistence",
    "snakemake.workflow:Workflow.execute",
    "snakemake.workflow:Workflow.register_resource",
    "snakemake.workflow:Workflow.is_main_process",
    "snakemake.persistence:MetadataRecord",
    "snakemake.persistence:RECORD_FORMAT_VERSION",
    *(
        f"snakemake.persistence.file:FilePersistence.{name}"
        for name in (
            *("deactivate_cache", "started", "finished", "cleanup", "cleanup_metadata"),
            "_read_record",
            *("_filter_incomplete_keys", "_params", "_code", "_conda_env", "_software_stack_hash"),
        )
    ),
)


def require(package: str, parts: Iterable[str]) -> None:
    """Stop, with the cure, unless each `module:attribute` exists."""
    for part in parts:
        module, _, name = part.partition(":")
        try:
            attrgetter(name)(import_module(module))
        except (ImportError, AttributeError):
            raise untested(package, f"it lacks {module}.{name}") from None


def untested(package: str, reason: object) -> SkewgateError:
    """The error for a release of a library that has changed what skewgate relies on."""
    return SkewgateError(
        f"skewgate cannot work with this release of {package} ({_version(package)}): {reason}. "
        "Install skewgate again with pip, which then chooses a release that was tested."
    )


def is_numbas(error: Exception) -> bool:
    """Whether the compiler refused the code, or a part of it was not found."""
    is_missing = isinstance(error, ImportError | AttributeError)
    text = str(error) if is_missing else type(error).__module__
    return "numba" in text or "llvmlite" in text


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
