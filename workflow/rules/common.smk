# Paths are relative to the results folder, where the ids are percent-encoded.
LOGS = "logs/samples/{patient}/{time}"
ENVIRONMENT = Path(workflow.basedir, "envs", "environment.yaml")


wildcard_constraints:
    patient=r"[A-Za-z0-9_.%-]+",
    time=r"[A-Za-z0-9_.%+-]+",


onstart:
    plan.cluster = outcome.begin(workflow)


onerror:
    outcome.report_failure(plan)
