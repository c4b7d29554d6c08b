"""The script that downloads the public data, against a server on loopback."""

import functools
import hashlib
import http.server
import importlib
import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from flowio import create_fcs

SCRIPTS = Path(__file__).parents[1] / "scripts"
LUNG = b'"P1 :: FSC-A","P2 :: Comp-B-A :: PD-1","P3 :: Comp-V-A :: Aqua"\n1.0,620.0,3.0\n'


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module("download_data")


class Mirror:
    """A served folder, and the script's table of the files in it."""

    def __init__(self, script, folder, port):
        self.script, self.folder, self.url = script, folder, f"http://127.0.0.1:{port}"
        script.FILES.write_text("set\tname\taddress\tsha256\n")

    def offer(self, name, file, contents):
        path = self.folder / f"the source of {file}"
        path.write_bytes(contents)
        with self.script.FILES.open("a") as table:
            print(name, file, path.name, hashlib.sha256(contents).hexdigest(), sep="\t", file=table)
        return path

    def get(self, folder, *names):
        return self.script.main([str(folder), *names, "--server", self.url])


@pytest.fixture
def mirror(script, tmp_path, monkeypatch):
    (served := tmp_path / "served").mkdir()
    monkeypatch.setattr(script, "FILES", tmp_path / "files.tsv")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield Mirror(script, served, server.server_port)
        server.shutdown()


def sheet(folder):
    return pd.read_csv(folder / "samples.tsv", sep="\t").to_numpy().tolist()


def test_the_tutorials_sets_arrive_converted_with_their_sheets(mirror, tmp_path):
    mirror.offer("lung", "p58_tumour.csv", LUNG)
    mirror.offer("ics", "2025_07_26_AB_02_INF052_00_SEB.fcs", b"events")
    mirror.offer("ics", "gating.wsp", b"gates")
    with open(tmp_path / "tumour.fcs", "wb") as file:
        labels = ["Dead-103", "EGFR-165 (v)", "tSNE1"]
        create_fcs(file, np.array([1, 17.256, 3.0]), ["Rh", "Ho", "tSNE1"], labels)
    mirror.offer("gbm", "W4.fcs", (tmp_path / "tumour.fcs").read_bytes())
    mirror.offer("gbm", "survival.csv", b"Id,PFS.Time,OS.Time,OS.Status\nW2,1,2,1\nW4,3,456,0\n")
    data = tmp_path / "data"
    assert mirror.get(data, "lung", "ics", "gbm") == 0
    assert sheet(data / "lung") == [["p58", "tumour", "p58_tumour.csv.gz"]]
    assert pd.read_csv(data / "lung/p58_tumour.csv.gz").to_dict("list") == {"PD-1": [620]}
    ((*_, tube, stimulus),) = sheet(data / "ics")
    assert (data / "ics" / tube).read_bytes() == b"events" and stimulus == "SEB"
    assert (data / "ics/gating.wsp").read_bytes() == b"gates"
    assert sheet(data / "gbm") == [["W4", 1, "W4.csv.gz", 456, 0]]
    assert pd.read_csv(data / "gbm/W4.csv.gz").to_dict("list") == {"EGFR": [17.26]}


@pytest.mark.parametrize(
    ("spoil", "said"),
    [(Path.unlink, "404"), (lambda path: path.write_bytes(LUNG[:-4]), "checksum differs")],
)
def test_a_bad_source_leaves_nothing_and_stops_no_other_set(mirror, tmp_path, capsys, spoil, said):
    mirror.offer("lung", "p58_blood.csv", LUNG)
    spoil(source := mirror.offer("lung", "p58_tumour.csv", LUNG))
    mirror.offer("fcs", "a.fcs", b"events")
    assert mirror.get(tmp_path / "data", "lung", "fcs") == 1
    output = capsys.readouterr()
    assert said in output.err and "keywords differ" in output.out
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["fcs"]
    source.write_bytes(LUNG)
    assert mirror.get(tmp_path / "data", "lung") == 0
    assert len(sheet(tmp_path / "data/lung")) == 2


def test_a_folder_that_is_there_is_left_alone(mirror, tmp_path):
    mirror.offer("lung", "p58_blood.csv", LUNG)
    (tmp_path / "lung").mkdir()
    (mine := tmp_path / "lung/samples.tsv").write_text("mine")
    assert mirror.get(tmp_path, "lung") == 0
    assert list(mine.parent.iterdir()) == [mine] and mine.read_text() == "mine"


@pytest.mark.parametrize(("words", "said"), [(["data", "lnug"], "no set"), (["lung"], "a folder")])
def test_a_mistyped_command_downloads_nothing(mirror, tmp_path, capsys, words, said):
    with pytest.raises(SystemExit):
        mirror.get(tmp_path / words[0], *words[1:])
    assert said in capsys.readouterr().err and not (tmp_path / words[0]).exists()


def test_every_real_source_is_pinned(script):
    sources = script.read_sources(script.FILES)
    assert {source.set for source in sources} == set(script.SETS)
    assert len({(source.set, source.name) for source in sources}) == len(sources)
    for source in sources:
        assert re.fullmatch(r"[\w.-]+/[\w.-]+/[0-9a-f]{40}/.+", source.address)
        assert re.fullmatch(r"[0-9a-f]{64}", source.sha256)
