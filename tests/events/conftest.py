import numpy as np
import pytest
from events.fcs_bytes import fcs_bytes


@pytest.fixture
def save(tmp_path):
    def write(content, name="events.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def fcs(save):
    def write(rows, channels, keywords=None, name="sample.fcs", **options):
        return save(fcs_bytes(rows, channels, keywords, **options), name)

    return write


@pytest.fixture
def table(save):
    def write(columns, name="events.csv"):
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        return save("".join(",".join(map(str, row)) + "\n" for row in rows), name)

    return write


@pytest.fixture
def rng():
    return np.random.default_rng(1)
