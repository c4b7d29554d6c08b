import os
import sys
import tomllib
import zipfile

import yaml
from packaging.requirements import Requirement
from study.trials import Trial
from workflow.launching import ROOT, call

from skewgate.version import VERSION

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
NEEDED = PROJECT["dependencies"] + EXTRAS["anndata"] + EXTRAS["flowjo"]


def test_the_conda_environment_has_the_packages_dependencies():
    *conda, pip = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"]
    assert {*conda, *pip["pip"]} == {*NEEDED, "pip", f"python{PROJECT['requires-python']}"}


def test_the_pins_satisfy_the_dependencies():
    lines = (ROOT / "envs" / "requirements.txt").read_text().splitlines()
    pins = dict(line.split()[0].split("==") for line in lines if not line.startswith("#"))
    for wanted in map(Requirement, NEEDED + PROJECT["optional-dependencies"]["dev"]):
        if wanted.name != "skewgate":
            assert pins[wanted.name] in wanted.specifier, f"{wanted}: run `make pins`"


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
