"""NetCDF files that say what they are, and that are read whole or refused."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

# HDF5's locks fail on NFS and Lustre, and files that appear by renaming need none.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import numpy as np
import xarray as xr

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic
from skewgate.version import FORMAT_VERSION, VERSION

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
    """Write a stamped result, with a digest of its contents."""
    tree = xr.DataTree(data) if isinstance(data, xr.Dataset) else data.copy()
    tree.attrs = {**tree.attrs, "content_digest": _digest(tree)}
    encoding = {
        node.path: {
            name: {"zlib": True, "complevel": 1}
            for name, variable in node.data_vars.items()
            if variable.size > 2000 and variable.dtype.kind in "iuf" and variable.dtype != "f8"
        }
        for node in tree.subtree
    }
    with atomic(path) as partial:
        try:
            tree.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise OSError(str(error)) from None


def read_tree(path: Path, kind: str) -> xr.DataTree:
    """Load a whole result of this kind (`events`, `chain`, `approximation`, `populations`)."""
    if not path.is_file():
        raise SkewgateError(f"{path}: no such file. Check the path.")
    try:
        with xr.open_datatree(path, engine="netcdf4") as opened:
            tree = opened.load()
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
    # A file that a user saved with xarray's own to_netcdf has no digest.
    digest = tree.attrs.pop("content_digest", None)
    if digest is not None and digest != _digest(tree):
        raise SkewgateError(f"{path}: damaged: its contents differ from their checksum. {_REMAKE}")
    return tree


def read_dataset(path: Path, kind: str) -> xr.Dataset:
    """Load a whole result that has no groups."""
    return read_tree(path, kind).to_dataset()


def _digest(tree: xr.DataTree) -> str:
    digest = hashlib.sha256()
    for node in sorted(tree.subtree, key=lambda node: node.path):
        texts = {key: value for key, value in node.attrs.items() if isinstance(value, str)}
        texts.pop("content_digest", None)
        digest.update(json.dumps(texts, sort_keys=True).encode())
        variables = node.to_dataset(inherit=False).variables
        for name in sorted(variables, key=str):
            values = variables[name].values
            digest.update(f"{name}{values.shape}".encode())
            if values.dtype.kind in "OUT" or values.size == 0:
                digest.update(json.dumps(values.tolist()).encode())
            elif values.dtype.kind == "f" and np.isnan(values).any():
                # NaNs differ in their bits, and reading rewrites them.
                digest.update(np.where(np.isnan(values), np.inf, values).tobytes())
            else:
                digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()
