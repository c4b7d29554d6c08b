"""NetCDF files that say what they are, and that are read whole or refused."""

import hashlib
import json
import os
from functools import lru_cache
from pathlib import Path
from typing import Any

# HDF5's locks fail on NFS and Lustre, and files that appear by renaming need none.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import xarray as xr

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic, checksum
from skewgate.version import FORMAT_VERSION, VERSION

_SEAL = b"\nskewgate sha256 "
_SMALL_BYTES, _SMALL_FILES = 500_000, 96
_WORTH_PACKING_BYTES = 5e6  # a small study minds the time more than the disk
_REMAKE = "Delete it and run again to make it anew."


def stamp(kind: str, settings: dict[str, Any], seed: int, input_checksum: str) -> dict[str, Any]:
    """The attributes that every stored result carries."""
    return {
        "skewgate_kind": kind,
        "format_version": FORMAT_VERSION,
        "skewgate_version": VERSION,
        "settings": json.dumps(settings, sort_keys=True),
        "seed": str(seed),  # text, since a seed may not fit NetCDF's integers
        "input_checksum": input_checksum,
    }


def write_netcdf(data: xr.Dataset | xr.DataTree, path: Path) -> None:
    """Write a stamped result, sealed with its checksum."""
    tree = xr.DataTree(data) if isinstance(data, xr.Dataset) else data
    encoding = {
        node.path: {
            name: _encoding(variable)
            for name, variable in node.to_dataset(inherit=False).variables.items()
        }
        for node in tree.subtree
    }
    with atomic(path) as partial:
        try:
            tree.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise OSError(str(error)) from None
        _seal(partial)


def read_tree(path: Path, kind: str, without: tuple[str, ...] = ()) -> xr.DataTree:
    """Load a result of this kind (`events`, `chain`, `populations`…), less some variables."""
    if not path.is_file():
        raise SkewgateError(f"{path}: no such file. Check the path.")
    try:
        seal = _checked_seal(path)
        if seal and path.stat().st_size < _SMALL_BYTES:
            tree = _loaded_once(path, without, seal).copy(deep=True)
        else:
            tree = _loaded(path, without)
    except MemoryError:
        raise
    except Exception:  # HDF5 and its wrappers raise many types on damaged bytes
        raise SkewgateError(f"{path}: damaged, or not a NetCDF file. {_REMAKE}") from None
    found = tree.attrs.get("skewgate_kind")
    if found != kind:
        holds = f"skewgate's {found}" if found else "no skewgate result"
        raise SkewgateError(f"{path}: holds {holds}. Give a skewgate {kind}.nc instead.")
    if int(tree.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise SkewgateError(f"{path}: written in a newer format. Upgrade skewgate to read it.")
    return tree


def read_dataset(path: Path, kind: str, without: tuple[str, ...] = ()) -> xr.Dataset:
    """Load a result that has no groups."""
    return read_tree(path, kind, without).to_dataset()


def seal_of(path: Path) -> str:
    """The checksum at the end of a result that has just been read."""
    with path.open("rb") as file:
        file.seek(-64, os.SEEK_END)
        return file.read().hex()


def _loaded(path: Path, without: tuple[str, ...]) -> xr.DataTree:
    """xarray decodes, but does not open: its lazy reader takes half as long again."""
    import netCDF4

    def decoded(group: Any) -> xr.Dataset:
        wanted = {name: own for name, own in group.variables.items() if name not in without}
        stored = {name: (own.dimensions, own[...], own.__dict__) for name, own in wanted.items()}
        dataset = xr.Dataset(stored, attrs=group.__dict__)
        return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False).load()

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        return xr.DataTree.from_dict({x.path: decoded(x) for x in (file, *file.groups.values())})


@lru_cache(_SMALL_FILES)
def _loaded_once(path: Path, without: tuple[str, ...], seal: bytes) -> xr.DataTree:
    """A worker's jobs read the same small files many times, and opening one is slow."""
    return _loaded(path, without)


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind in "OU":
        # With variable-length strings, netCDF4 can crash on a file that is open twice.
        return {"dtype": "S1"}
    # Doubles pack only by their repeats and zeros, which shuffling their bytes would scatter.
    level = 5 if variable.nbytes > _WORTH_PACKING_BYTES else 1
    packed = {"zlib": True, "complevel": level, "shuffle": variable.dtype != "f8"}
    return packed | variable.encoding.get("chosen", {}) if variable.size > 2000 else {}


def _seal(path: Path) -> None:
    """Append the file's SHA-256. NetCDF readers ignore what follows the end of the data."""
    seal = _SEAL + checksum(path).encode()
    with path.open("ab") as file:
        file.write(seal)


def _checked_seal(path: Path) -> bytes:
    """Checked before HDF5 sees the file, since some damage makes it loop for ever.

    A file with no seal was saved by other means, or cut short, which HDF5 notices itself.
    """
    left, digest = path.stat().st_size - len(_SEAL) - 64, hashlib.sha256()
    with path.open("rb") as file:
        while left > 0 and (part := file.read(min(left, 1 << 20))):
            digest.update(part)
            left -= len(part)
        seal = file.read()
    if not seal.startswith(_SEAL):
        return b""
    if seal[len(_SEAL) :] != digest.hexdigest().encode():
        raise ValueError("the checksum differs")
    return seal
