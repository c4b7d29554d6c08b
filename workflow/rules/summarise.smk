rule tables:
    """Gather every sample into the study's tables."""
    input:
        plan.each_sample("populations.nc"),
        plan.study_phenotypes,
    output:
        report(expand("{table}.tsv", table=outcome.TABLES), category="Tables"),
    log:
        "logs/tables.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("tables"),
    params:
        **plan.params("tables"),
    shell:
        "{params.job} log={log} results=."


rule findings:
    """Test every contrast on every node and subset, and judge each patient's response."""
    input:
        plan.each_sample("populations.nc"),
        plan.if_planned("atlas", "atlas/atlas.nc", plan.each_sample(f"{TYPED}/types.nc")),
    output:
        report(expand("{table}.tsv", table=outcome.FINDINGS), category="Findings"),
        report(["discoveries.tsv"] * plan.has_job("atlas"), category="Findings"),
        stored=".findings.json",
    log:
        "logs/findings.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("findings"),
    params:
        **plan.params("findings"),
    shell:
        "{params.job} log={log} results=."


rule report:
    """Write the page and its figures."""
    input:
        plan.each_sample("populations.nc"),
        plan.each_sample("events.nc"),
        rules.findings.output.stored,
        plan.if_planned(
            "atlas",
            "atlas/atlas.nc",
            plan.each_sample(f"{TYPED}/types.nc"),
            plan.each_sample(f"{TYPED}/labels.nc"),
        ),
    output:
        report("report.html", category="Report"),
        directory("figures"),
        report(outcome.WARNINGS, category="Report"),
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("report"),
    params:
        **plan.params("report"),
    shell:
        "{params.job} log={log} results=."
