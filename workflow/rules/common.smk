from skewgate.runs.state import RECORDS_BEGIN

# Paths are relative to the results folder, where the ids are percent-encoded.
LOGS = "logs/samples/{patient}/{time}"
ENVIRONMENT = Path(workflow.basedir, "envs", "environment.yaml")


wildcard_constraints:
    patient=r"[A-Za-z0-9_.%-]+",
    time=r"[A-Za-z0-9_.%+-]+",


onstart:
    plan.cluster = outcome.begin(workflow)
    if not plan.has_job("atlas"):  # those of an earlier atlas would pass for this run's
        outcome.discard(
            *rules.type_tables.output, *rules.export_type_counts.output, "discoveries.tsv"
        )


onsuccess:
    outcome.report_success(workflow)


onerror:
    outcome.report_failure(workflow, plan.cluster)
