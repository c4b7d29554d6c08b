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
    benchmark:
        f"{LOGS}/gate.benchmark.tsv"
    group:
        plan.gate_group
    conda:
        ENVIRONMENT
    threads: plan.threads("gate")
    resources:
        mem_mb=plan.resource("gate", "mem_mb"),
        runtime=plan.resource("gate", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("gate"),
    shell:
        "{params.job} gate log={log} output={output.populations} cells={output.cells}"
        " chain={input.chain} events={input.events}"
        " previous={input.previous} threads={threads}"
