"""Opening a file of events, whichever kind it is."""

import gzip
from copy import copy
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import SIGNATURE, damaged
from skewgate.events.rows import is_gzipped, opened
from skewgate.events.table import EventTable

Source = FcsFile | EventTable


def open_source(path: Path, dataset: int = 1) -> Source:
    """Read a file's header. Its first bytes, not its name, say what kind it is."""
    with opened(path) as file:
        start = file.read(6)
        if is_gzipped(file) and SIGNATURE.match(gzip.GzipFile(fileobj=file).read(6)):
            raise SkewgateError(f"{path}: is a gzipped FCS file. Unpack it with gunzip.")
    if SIGNATURE.match(start):
        return FcsFile(path, dataset)
    if path.suffix.lower() in (".fcs", ".lmd"):
        raise damaged(path, "does not start as an FCS file does" if start else "is empty")
    return EventTable(path)


def narrowed(source: Source, rows: NDArray[np.int64] | None) -> Source:
    """The file, of which only these rising `rows` are read. None stands for all."""
    result = copy(source)
    result.rows = rows
    return result
