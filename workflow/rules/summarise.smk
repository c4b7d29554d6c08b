rule tables:
    """Gather every sample into the study's tables."""
    input:
        plan.each_sample("populations.nc"),
    output:
        report(expand("{table}.tsv", table=outcome.TABLES), category="Tables"),
    log:
        "logs/tables.log",
    benchmark:
        "logs/tables.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("tables", "mem_mb"),
        runtime=plan.resource("tables", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("tables"),
    shell:
        "{params.job} tables log={log} results=."


rule report:
    """Write the page and its figures."""
    input:
        plan.each_sample("populations.nc"),
    output:
        report("report.html", category="Report"),
        directory("figures"),
    log:
        "logs/report.log",
    benchmark:
        "logs/report.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("report", "mem_mb"),
        runtime=plan.resource("report", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("report"),
    shell:
        "{params.job} report log={log} results=."
