# Gate every sample of a study, each visit starting from the one before.
#
#   snakemake --cores 2                              the example study in config/
#   snakemake --cores 2 --configfile my/study.yaml   any study

from pathlib import Path

from skewgate.runs import outcome
from skewgate.runs.lookup import PATIENT, SAMPLE, TYPED
from skewgate.runs.opening import open_plan

# There is no `configfile:`, which would merge the example's keys into every other study.
plan = open_plan(workflow, example=Path(workflow.basedir, "config", "study.yaml"))


workdir: plan.results


include: "workflow/rules/common.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/gate.smk"
include: "workflow/rules/atlas.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/export.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.tables.output,
        rules.findings.output,
        plan.each_sample("cells.csv.gz"),
        plan.each_sample("approximation.nc"),
        plan.if_planned(
            "atlas", *rules.type_tables.output, plan.each_sample(f"{TYPED}/cells.csv.gz")
        ),
        plan.exports,
