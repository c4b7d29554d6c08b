"""Fixtures for all tests."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Build each shared study on one worker only, and start the long tests first."""
    for item in items:
        if {"trial", "finished"} & set(item.fixturenames):
            folder = item.path.parent.name
            if folder in ("report", "atlas"):
                item.add_marker(pytest.mark.xdist_group(folder))
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(os.environ.get("SKEWGATE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the public data is not at {folder}; set SKEWGATE_DATA")
    return folder
