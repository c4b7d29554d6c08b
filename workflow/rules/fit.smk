# The user's file is not an input, because Snakemake judges large files by their dates.
# Its checksum is in the fingerprint, so a new version is noticed and a copy or a move is not.
rule prepare:
    """Read, compensate and transform one file."""
    input:
        RECORDS_BEGIN,
    output:
        f"{SAMPLE}/events.nc",
    log:
        f"{LOGS}/prepare.log",
    benchmark:
        f"{LOGS}/prepare.benchmark.tsv"
    group:
        plan.visit_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("prepare", "mem_mb"),
        runtime=plan.resource("prepare", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("prepare"),
    shell:
        "{params.job} prepare log={log} output={output}"


# The checkpoint is not an output, because Snakemake deletes those before a rerun.
rule fit:
    """Sample the posterior of the mixture."""
    input:
        events=rules.prepare.output[0],
        prior=plan.prior,
    output:
        f"{SAMPLE}/chain.nc",
    log:
        f"{LOGS}/fit.log",
    benchmark:
        f"{LOGS}/fit.benchmark.tsv"
    group:
        plan.visit_group
    conda:
        ENVIRONMENT
    threads: plan.threads("fit")
    resources:
        mem_mb=plan.resource("fit", "mem_mb"),
        runtime=plan.resource("fit", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("fit"),
    shell:
        "{params.job} fit log={log} output={output} threads={threads}"
        " events={input.events} prior={input.prior}"
        " checkpoint=samples/{wildcards.patient}/{wildcards.time}/.checkpoint"


rule approximate_posterior:
    """Turn the posterior into the next visit's prior."""
    input:
        chain=rules.fit.output[0],
        prior=plan.prior,
    output:
        f"{SAMPLE}/approximation.nc",
    log:
        f"{LOGS}/approximate_posterior.log",
    benchmark:
        f"{LOGS}/approximate_posterior.benchmark.tsv"
    group:
        plan.visit_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("approximate_posterior", "mem_mb"),
        runtime=plan.resource("approximate_posterior", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("approximate_posterior"),
    shell:
        "{params.job} approximate_posterior log={log} output={output}"
        " chain={input.chain} previous={input.prior}"
