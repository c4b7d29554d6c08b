# The user's file is not an input, because Snakemake judges large files by their dates.
# Its checksum is in the params, so a new version is noticed and a copy or a move is not.
rule prepare:
    """Read, compensate and transform one file."""
    output:
        f"{SAMPLE}/events.nc",
    log:
        f"{LOGS}/prepare.log",
    group:
        plan.gate_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("prepare"),
    params:
        **plan.params("prepare"),
    shell:
        "{params.job} log={log} output={output}"


# events.nc is not an input: it also holds the manual gates and the state markers, and a change to
# those must refit nothing. `ancient` would not do, since Snakemake then misses a changed setting.
# The checkpoint is not an output, because Snakemake deletes those before a rerun.
rule fit:
    """Sample the posterior of the mixture."""
    input:
        prior=plan.prior,
    output:
        f"{SAMPLE}/chain.nc",
    log:
        f"{LOGS}/fit.log",
    group:
        plan.visit_group
    conda:
        ENVIRONMENT
    threads: plan.threads("fit")
    resources:
        **plan.resources("fit"),
    params:
        **plan.params("fit"),
    shell:
        "{params.job} log={log} output={output} threads={threads}"
        " prior={input.prior}"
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
    group:
        plan.visit_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("approximate_posterior"),
    params:
        **plan.params("approximate_posterior"),
    shell:
        "{params.job} log={log} output={output}" " chain={input.chain} previous={input.prior}"
