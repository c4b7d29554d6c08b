rule gate:
    """Label the cells, and carry the populations' ids on from the previous visit."""
    input:
        chain=rules.fit.output[0],
        events=rules.prepare.output[0],
        previous=plan.previous_populations,
    output:
        populations=f"{SAMPLE}/populations.nc",
        cells=f"{SAMPLE}/cells.csv.gz",
    log:
        f"{LOGS}/gate.log",
    group:
        plan.gate_group
    conda:
        ENVIRONMENT
    threads: plan.threads("gate")
    resources:
        **plan.resources("gate"),
    params:
        **plan.params("gate"),
    shell:
        "{params.job} log={log} output={output.populations} cells={output.cells}"
        " chain={input.chain} events={input.events}"
        " previous={input.previous} threads={threads}"
