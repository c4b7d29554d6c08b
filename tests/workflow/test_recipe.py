"""The recipe for a new rule in docs/architecture.md, followed in a copy of the project."""

import os
import re
import shutil
import sys
import textwrap

from study.trials import Trial
from workflow.launching import ROOT, call

HOSTILE = "$(touch hacked) 'Zoë'"
FOR_THE_STUDY = {
    "src/skewgate/steps/__init__.py": """
def name_study(*, title, output, folder):
    output.write_text(title, encoding="utf-8")
    folder.mkdir()
""",
    "src/skewgate/version.py": 'ALGORITHM_VERSIONS["name_study"] = 1\n',
    "src/skewgate/runs/plan.py": """
@for_each("study")
def name_study(study):
    return Job({"title": study.settings.title})
""",
    "workflow/rules/summarise.smk": """
rule name_study:
    input: plan.each_patient("visits.txt")
    output: "about/title.txt", directory("about/more")
    log: "logs/name_study.log"
    params: **plan.params("name_study")
    shell: "{params.job} log={log} output={output[0]} folder={output[1]}"
""",
}


def recipe():
    """Each file that a numbered step names, and the code that the step gives for it."""
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    section = text.split("## Adding a rule")[1].split("\n## ")[0]
    steps = re.findall(r"\n\d\. .*?`(\w+/[\w/]+\.\w+)`.*?```python\n(.*?) *```", section, re.DOTALL)
    return {name: textwrap.dedent(code) for name, code in steps}


def test_rules_for_a_patient_and_for_the_study_can_be_added(tmp_path):
    project = tmp_path / "project"
    for folder in ("src", "workflow/rules", "profiles", "envs"):
        shutil.copytree(ROOT / folder, project / folder)
    shutil.copy(ROOT / "Snakefile", project)
    assert recipe().keys() == FOR_THE_STUDY.keys()
    for name, code in [*recipe().items(), *FOR_THE_STUDY.items()]:
        with (project / name).open("a", encoding="utf-8") as file:
            file.write(f"\n\n{code}")

    trial = Trial(tmp_path / "study")
    trial.write_events("a.csv")
    trial.write_events("b.csv", seed=1)
    trial.write_sheet((HOSTILE, "1", "a.csv"), (HOSTILE, "2", "b.csv"))
    trial.set(title=HOSTILE)
    call(
        *(sys.executable, "-m", "snakemake", "about/title.txt", "--cores", 1),
        *("--configfile", trial.study),
        cwd=project,
        env=os.environ | {"PYTHONPATH": str(project / "src")},
    )
    (listed,) = trial.results.glob("patients/*/visits.txt")
    assert listed.read_text() == "1\n2"
    assert (trial.results / "about/title.txt").read_text(encoding="utf-8") == HOSTILE
    assert not list(tmp_path.rglob("hacked"))
