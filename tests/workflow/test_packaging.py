import os
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version
from study.trials import Trial
from workflow.launching import ROOT, call

from skewgate.errors import SkewgateError
from skewgate.runs.compatibility import SNAKEMAKE, require
from skewgate.version import VERSION

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
NEEDED = PROJECT["dependencies"] + EXTRAS["anndata"] + EXTRAS["flowjo"]
OF_THE_COMMANDS_ALONE = ("snakemake", "typer", "rich")


def test_the_conda_environment_has_what_jobs_import_and_needs_conda_forge_alone():
    environment = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())
    assert environment["channels"] == ["conda-forge"]
    *conda, pip = environment["dependencies"]
    everywhere = (line for line in NEEDED if not Requirement(line).marker)
    needed = {line for line in everywhere if not line.startswith(OF_THE_COMMANDS_ALONE)}
    assert {*conda, *pip["pip"]} == {*needed, "pip", f"python{PROJECT['requires-python']}"}


@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64")]
)
def test_the_pins_satisfy_the_dependencies(system, machine):
    def applying(lines):
        platform = {"sys_platform": system, "platform_machine": machine}
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(platform)]

    lines = (ROOT / "envs" / "requirements.txt").read_text().splitlines()
    pinned = applying(line for line in lines if not line.startswith("#"))
    pins = {pin.name: next(iter(pin.specifier)).version for pin in pinned}
    for wanted in applying(NEEDED + EXTRAS["dev"]):
        if wanted.name != "skewgate":
            assert pins[wanted.name] in wanted.specifier, f"{wanted}: run `make pins`"


@pytest.mark.parametrize(
    "name", ["numba", "llvmlite", "snakemake", "snakemake-executor-plugin-slurm"]
)
def test_pip_takes_no_untested_release_of_a_library_whose_private_parts_are_used(name):
    tested = Version(metadata.version(name))
    allowed = next(r.specifier for r in map(Requirement, NEEDED) if r.name == name)
    assert tested in allowed and f"{tested.major}.{tested.minor + 1}" not in allowed


def test_a_snakemake_without_a_private_part_stops_the_run_with_the_cure(monkeypatch):
    require("snakemake", ["snakemake.cli:main"])  # its modules import in this order only
    require("snakemake", SNAKEMAKE)
    monkeypatch.delattr("snakemake.persistence.PersistenceBase.deactivate_cache")
    with pytest.raises(SkewgateError, match=r"snakemake \(9.*lacks.*deactivate_cache.*with pip"):
        require("snakemake", SNAKEMAKE)


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == VERSION


def test_a_wheel_carries_its_own_workflow(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert list(site.glob("skewgate/report/assets/*.js"))
    assert (site / "skewgate/bundled/workflow/profiles/slurm/config.yaml").is_file()
    trial = Trial(tmp_path / "study")
    trial.write_events("a.csv")
    trial.write_sheet(("P1", "1", "a.csv"))
    trial.set()
    said = call(
        *(sys.executable, "-c", "from skewgate.cli import main; main()"),
        *("run", trial.study, "--until", "prepare", "--printshellcmds"),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    assert f"Snakefile: {site}" in said
    assert (trial.results / "samples/P1/1/events.nc").is_file()
