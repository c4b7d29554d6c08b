"""Where a study's files are, and where its results go."""

import os
from pathlib import Path
from urllib.parse import quote

from skewgate.study.findings import suggestion

LONGEST_FOLDER_NAME = 240
_MOST_NEIGHBOURS = 300  # a larger folder is not searched for a name like a missing one


def folder_name(identifier: str) -> str:
    """An id as one harmless path component. Different ids give different names."""
    name = quote(identifier, safe="").replace("~", "%7E")
    # A leading dot hides the folder or leaves it, and Windows shares drop a trailing one.
    return name.replace(".", "%2E") if name.startswith(".") or name.endswith(".") else name


def sample_folder(patient: str, time: str, tube: str = "") -> str:
    """A sample's folder, relative to the results. A plus sign within an id is escaped."""
    visit = f"samples/{folder_name(patient)}/{folder_name(time)}"
    return f"{visit}+{folder_name(tube)}" if tube else visit


def locate(typed: str, named_in: Path) -> Path:
    """The absolute path that a study file or a sheet means, with either kind of separator."""
    as_typed = named_in.parent / os.path.expanduser(typed)
    if "\\" in typed and not os.path.exists(as_typed):
        return locate(typed.replace("\\", "/"), named_in)
    # The last part keeps its name, even if it is a link.
    return Path(os.path.normpath(Path(os.path.realpath(as_typed.parent), as_typed.name)))


def missing_file(path: Path) -> str | None:
    """What is wrong, if there is no file at this path."""
    if os.path.isfile(path):
        return None
    if os.path.isdir(path):
        return f"{path} is a folder. Name a file."
    readable = os.path.isdir(path.parent) and os.access(path.parent, os.R_OK)
    neighbours = os.listdir(path.parent) if readable else []
    near = suggestion(path.name, neighbours, 0.95) if len(neighbours) <= _MOST_NEIGHBOURS else ""
    return f"{path} does not exist.{near or ' A path starts from the file that names it.'}"
