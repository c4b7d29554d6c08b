"""Reading study.yaml, with every wrong key explained."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.layout import locate
from skewgate.study.schema import StudySettings
from skewgate.study.yaml_text import Document, Place, read_document

_EXPECTED = {
    "dict_type": "needs `name: value` pairs",
    "model_type": "needs `key: value` pairs",
    "list_type": "needs a list, such as [a, b]",
    "string_type": "needs one word or phrase",
    "string_too_short": "is empty",
    "int_parsing": "needs a whole number",
    "float_parsing": "needs a number, with a point for decimals",
    "bool_parsing": "needs true or false",
}


@dataclass(frozen=True)
class StudyFile:
    """The valid settings. `refused` keys hold their defaults, so that checking can go on."""

    document: Document
    settings: StudySettings
    refused: frozenset[str]


def read_study_file(
    path: Path, findings: Findings, overrides: Mapping[str, Any] | None = None
) -> StudyFile | None:
    """The study file, or None if too little of it is valid to find the sheet."""
    with findings.collect():
        document = read_document(path)
        findings.warnings += document.warnings
        keys = _merged(document.keys, _as_text(overrides or {}))
        refused: set[str] = set()
        while "samples" not in refused:
            try:
                valid = {key: value for key, value in keys.items() if key not in refused}
                return StudyFile(document, StudySettings.model_validate(valid), frozenset(refused))
            except ValidationError as invalid:
                for error in invalid.errors():
                    findings.problems.append(_explain(error, document))
                    # A fault between two keys has no place of its own.
                    refused |= {str(error["loc"][0])} if error["loc"] else {"markers", "gates"}
    return None


def results_folder(path: Path, overrides: Mapping[str, Any]) -> Path:
    """Where the study's results go, read without checking anything else."""
    typed = (read_document(path).keys | dict(overrides)).get("results")
    return locate(str(typed or StudySettings.model_fields["results"].default), path)


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items()}
    return [_as_text(item) for item in value] if isinstance(value, list) else str(value)


def _merged(keys: Any, overrides: Any) -> Any:
    if not (isinstance(keys, dict) and isinstance(overrides, dict)):
        return overrides
    return keys | {key: _merged(keys.get(key), value) for key, value in overrides.items()}


def _explain(error: Any, document: Document) -> str:
    place, kind = error["loc"], error["type"]
    name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in place)
    where = document.where(*place)
    if kind == "extra_forbidden":
        return f"{where}: `{name}` is not a key.{_key_advice(place)}"
    if kind == "missing":
        return f"{where}: `{name}` is missing. Add it."
    if kind == "value_error":
        return f"{where}: {f'`{name}`: ' if name else ''}{error['ctx']['error']}."
    expected = _EXPECTED.get(kind) or error["msg"].replace("Input should", "must")
    given = error["input"]
    if not (given and isinstance(given, str)):
        return f"{where}: `{name}` {expected}."
    choices = error["ctx"]["expected"].split("'")[1::2] if kind == "literal_error" else []
    return f"{where}: `{name}` {expected}, not `{given}`.{suggestion(given, choices)}"


def _key_advice(place: Place) -> str:
    key = str(place[-1])
    if ":" in key:
        return " Put a space after the colon."
    group: type[BaseModel] = StudySettings
    for part in place[:-1]:
        if part in group.model_fields:
            group = next(_groups(group.model_fields[str(part)].annotation), group)
    homes = [
        f"under `{name}`"
        for name, field in StudySettings.model_fields.items()
        if any(key in _keys(inner) for inner in _groups(field.annotation))
    ]
    if key in _keys(StudySettings):
        homes = ["at the top level, with no indent"]
    if homes and not suggestion(key, _keys(group), cutoff=0.9):
        return f" It belongs {homes[0]}."
    return suggestion(key, _keys(group)) or f" The keys here are {listed(_keys(group), most=40)}."


def _keys(group: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in group.model_fields.items()]


def _groups(annotation: Any) -> Iterator[type[BaseModel]]:
    """The groups of keys within a type, such as the items of a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _groups(inner)
