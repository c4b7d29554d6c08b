"""The files that a study's keys name: a matrix, a panel, workspaces, a first prior."""

from dataclasses import dataclass, replace
from pathlib import Path

from skewgate.events.names import stain_key
from skewgate.events.relabel import read_panel
from skewgate.events.settings import EventSettings, is_workspace
from skewgate.events.workspaces.document import read_document
from skewgate.study.findings import Findings
from skewgate.study.layout import locate, missing_file
from skewgate.study.schema import BUILT_IN_STARTS, keys_of
from skewgate.study.study_file import StudyFile

_WORDS = {"compensation": ("auto", "none"), "start_from": BUILT_IN_STARTS}


@dataclass(frozen=True)
class EventFiles:
    """The keys for reading events, with absolute paths and with the panel's table read."""

    settings: EventSettings
    matrix: Path | None
    workspaces: list[Path]


def named_file(source: StudyFile, findings: Findings, typed: str, *key: str | int) -> Path | None:
    """The file that a key names, or None and a problem."""
    path = locate(typed, source.document.path)
    fault = missing_file(path)
    if fault is None:
        return path
    words = _WORDS.get(str(key[-1]), ())
    other = f" Instead of a file, it may be {' or '.join(words)}." if words else ""
    findings.problems.append(f"{source.document.where(*key)}: `{key[-1]}`: {fault}{other}")
    return None


def with_panel_table(source: StudyFile, findings: Findings) -> StudyFile:
    """The study with the rows of its panel's table. Its classes stand in for lists not given."""
    settings = source.settings
    if not isinstance(settings.panel, str):
        return source
    if path := named_file(source, findings, settings.panel, "panel"):
        with findings.collect():
            table = read_panel(path)
            findings.warnings += table.warnings
            listed = set(map(stain_key, [*(settings.markers or []), *settings.state_markers]))
            types, states = (
                [marker for marker in markers if stain_key(marker) not in listed]
                for markers in (table.types, table.states)
            )
            keys = {
                "panel": table.markers,
                "markers": settings.markers or types or None,
                "state_markers": settings.state_markers or states,
            }
            return replace(source, settings=settings.model_copy(update=keys))
    return replace(source, refused=source.refused | {"panel"})


def event_files(source: StudyFile, findings: Findings) -> EventFiles:
    """A file that cannot be used is a problem, and is left out so that checking can go on."""
    settings = source.settings
    keys = keys_of(EventSettings, settings)
    matrix, workspaces = None, []

    def workspace(typed: str, *key: str | int) -> str | None:
        if path := named_file(source, findings, typed, *key):
            with findings.collect():
                read_document(path)
                workspaces.append(path)
                return str(path)
        return None

    if settings.matrix_file and is_workspace(settings.matrix_file):
        keys["compensation"] = workspace(settings.compensation, "compensation") or "none"
    elif settings.matrix_file:
        matrix = named_file(source, findings, settings.compensation, "compensation")
        keys["compensation"] = str(matrix or "none")
    if settings.workspace:
        keys["gates"] = workspace(keys["gates"], "gates")
    for index, gate in enumerate(keys["keep"]):
        gate["in"] = gate["in"] and workspace(gate["in"], "keep", index, "in")
    keys["keep"] = [gate for gate in keys["keep"] if gate["in"] or not gate["gate"]]
    return EventFiles(EventSettings.model_validate(keys), matrix, workspaces)
