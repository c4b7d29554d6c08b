"""The cache of compiled code, tried on a package of one small function."""

import os
import resource
import subprocess
import sys

import pytest

from skewgate.compile_cache import sources

KERNEL = """
import numba
from skewgate.compile_cache import cached
from toy.constants import FACTOR

@cached
@numba.njit
def scale(x):
    return FACTOR * x
"""
COMPILING, WAITING = "Compiling the sampler", "Waiting for another job"


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        (folder / "toy").mkdir()
        for name, text in {"__init__": "", "kernel": KERNEL, "constants": "FACTOR = 2"}.items():
            (folder / "toy" / f"{name}.py").write_text(text)

    def start(self, before="", preexec_fn=None, **variables):
        code = f"from toy.kernel import scale\n{before}\nprint(scale(21))"
        return subprocess.Popen(
            [sys.executable, "-B", "-c", code],
            cwd=self.folder,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)} | variables,
            preexec_fn=preexec_fn,
            text=True,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )

    def run(self, answer="42", **options):
        return finish(self.start(**options), answer)

    def files(self):
        return [path for path in self.cache.rglob("toy.*") if path.suffix != ".lock"]


def finish(process, answer="42"):
    printed, said = process.communicate("\n", timeout=300)
    assert printed.strip() == answer, said
    return said


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_of_jobs_that_start_together_one_compiles_and_the_others_say_that_they_wait(toy):
    pause = "save = scale._cache.save_overload\n"
    pause += "scale._cache.save_overload = lambda *code: (input(), save(*code))"
    first = toy.start(pause)
    assert COMPILING in first.stderr.readline()
    others = [toy.start() for _ in range(2)]
    assert all(WAITING in other.stderr.readline() for other in others)
    finish(first)
    assert [finish(other) for other in others] == ["", ""]


def test_an_edit_counts_where_the_function_can_see_it_and_damage_is_mended(toy):
    toy.run()
    (toy.folder / "toy" / "constants.py").write_text("FACTOR = 3")
    assert COMPILING in toy.run("63")
    for path in toy.files():
        path.write_bytes(path.read_bytes()[:-100])
    assert "damaged" in toy.run("63")
    (toy.folder / "toy" / "unrelated.py").write_text("FACTOR = 4")
    assert toy.run("63") == ""


def test_each_kind_of_processor_has_its_own_file(toy):
    toy.run()
    assert COMPILING in toy.run(NUMBA_CPU_NAME="generic")
    assert len(toy.files()) == 2


def test_a_full_cache_names_the_cure_and_the_spare_one_serves(toy):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert "set NUMBA_CACHE_DIR" in toy.run(preexec_fn=small_disk)
    assert not toy.files() and not list(toy.cache.rglob(".partial*"))
    places = {"NUMBA_CACHE_DIR": os.devnull, "SKEWGATE_SPARE_CACHE": str(toy.cache)}
    assert "set NUMBA_CACHE_DIR" in toy.run(**places)
    assert toy.run(**places) == ""


@pytest.mark.parametrize("part", ["compiler.CompileResult._reduce", "serialize.dumps"])
def test_a_numba_without_a_private_part_compiles_anew(toy, part):
    """The first is missed as the code is stored, and the second as the function is defined."""
    kernel = KERNEL.replace("@cached", f"del numba.core.{part}\n@cached")
    back = "numba.core.serialize.dumps = dumps\n"  # which numba itself needs
    (toy.folder / "toy" / "kernel.py").write_text(
        f"from numba.core.serialize import dumps{kernel}{back}"
    )
    assert "cannot be kept with numba" in toy.run() and not toy.files()


def test_the_sampler_depends_on_its_kernels_sources_and_not_on_the_report():
    modules = {name.rpartition(".")[2] for name in sources("skewgate.sampler.allocation")}
    assert {"allocation", "lanes", "lane_maths", "streams", "compiling"} <= modules
    assert not {"page", "tables", "steps", "version"} & modules
