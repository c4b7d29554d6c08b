rule tables:
    """Gather every sample into the study's tables."""
    input:
        plan.each_sample("populations.nc"),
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


rule report:
    """Write the page and its figures."""
    input:
        plan.each_sample("populations.nc"),
        plan.each_sample("events.nc"),
        plan.if_planned(
            "atlas",
            "atlas/atlas.nc",
            plan.each_sample(f"{TYPED}/types.nc"),
            plan.each_sample(f"{TYPED}/cells.csv.gz"),
        ),
    output:
        report("report.html", category="Report"),
        directory("figures"),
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
