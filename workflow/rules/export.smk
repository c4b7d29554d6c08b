rule export_fcs:
    """The input file, with each cell's population as an added channel."""
    input:
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
        populations=rules.gate.output.populations,
    output:
        f"{SAMPLE}/cells.fcs",
    log:
        f"{LOGS}/export_fcs.log",
    benchmark:
        f"{LOGS}/export_fcs.benchmark.tsv"
    group:
        plan.gate_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("export_fcs", "mem_mb"),
        runtime=plan.resource("export_fcs", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("export_fcs"),
    shell:
        "{params.job} export_fcs log={log} output={output}"
        " events={input.events} cells={input.cells} populations={input.populations}"


rule export_anndata:
    """The prepared cells and their labels, for scanpy and its kin."""
    input:
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
    output:
        f"{SAMPLE}/cells.h5ad",
    log:
        f"{LOGS}/export_anndata.log",
    benchmark:
        f"{LOGS}/export_anndata.benchmark.tsv"
    group:
        plan.gate_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("export_anndata", "mem_mb"),
        runtime=plan.resource("export_anndata", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("export_anndata"),
    shell:
        "{params.job} export_anndata log={log} output={output}"
        " events={input.events} cells={input.cells}"


rule export_counts:
    """A population by sample table of counts, for diffcyt or edgeR."""
    input:
        plan.each_sample("populations.nc"),
    output:
        "counts.tsv",
    log:
        "logs/export_counts.log",
    benchmark:
        "logs/export_counts.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.resource("export_counts", "mem_mb"),
        runtime=plan.resource("export_counts", "runtime"),
    params:
        job=plan.command,
        fingerprint=plan.fingerprint("export_counts"),
    shell:
        "{params.job} export_counts log={log} results=."
