"""Where a study's files are, and where its results go."""

import os
from pathlib import Path
from urllib.parse import quote

LONGEST_FOLDER_NAME = 240


def folder_name(identifier: str) -> str:
    """An id as one harmless path component. Different ids give different names."""
    name = quote(identifier, safe="").replace("~", "%7E")
    # A leading dot hides the folder or leaves it, and Windows shares drop a trailing one.
    return name.replace(".", "%2E") if name.startswith(".") or name.endswith(".") else name


def sample_folder(patient: str, time: str) -> str:
    """A sample's folder, relative to the results."""
    return f"samples/{folder_name(patient)}/{folder_name(time)}"


def locate(typed: str, named_in: Path) -> Path:
    """The absolute path that a study file or a sheet means, with either kind of separator."""
    as_typed = named_in.parent / os.path.expanduser(typed)
    if "\\" in typed and not os.path.exists(as_typed):
        return locate(typed.replace("\\", "/"), named_in)
    # The last part keeps its name, even if it is a link.
    return Path(os.path.normpath(Path(os.path.realpath(as_typed.parent), as_typed.name)))
