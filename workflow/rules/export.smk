# Exports have a group of their own: a visit's cluster job must not fail, and hold up the next, for one.
rule export_fcs:
    """The input file, with each cell's population as an added channel."""
    input:
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
        populations=rules.gate.output.populations,
        typed=plan.typed("cells.fcs"),
    output:
        f"{SAMPLE}/cells.fcs",
    log:
        f"{LOGS}/export_fcs.log",
    group:
        plan.batch_group("export")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_fcs"),
    params:
        **plan.params("export_fcs"),
    shell:
        "{params.job} log={log} output={output} typed={input.typed}"
        " events={input.events} cells={input.cells} populations={input.populations}"


rule export_anndata:
    """The prepared cells and their labels, for scanpy and its kin."""
    input:
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
        typed=plan.typed("cells.h5ad"),
    output:
        f"{SAMPLE}/cells.h5ad",
    log:
        f"{LOGS}/export_anndata.log",
    group:
        plan.batch_group("export")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_anndata"),
    params:
        **plan.params("export_anndata"),
    shell:
        "{params.job} log={log} output={output} typed={input.typed}"
        " events={input.events} cells={input.cells}"


rule export_counts:
    """A population by sample table of counts, for diffcyt or edgeR."""
    input:
        plan.each_sample("populations.nc"),
        plan.study_phenotypes,
    output:
        "counts.tsv",
    log:
        "logs/export_counts.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_counts"),
    params:
        **plan.params("export_counts"),
    shell:
        "{params.job} log={log} results=."


rule export_gates:
    """The named nodes and the leads as gates, for FlowJo and its kin."""
    input:
        rules.atlas.output,
        rules.findings.output,
        rules.type_tables.output,
        plan.each_sample("events.nc"),
        plan.each_sample("populations.nc"),
        plan.each_sample("cells.csv.gz"),
        plan.each_sample(f"{TYPED}/labels.nc"),
    output:
        directory("gates"),
    log:
        "logs/export_gates.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_gates"),
    params:
        **plan.params("export_gates"),
    shell:
        "{params.job} log={log} results=."


rule export_workbook:
    """The samples, the findings and the definitions in one spreadsheet."""
    input:
        rules.findings.output,
        rules.tables.output,
        rules.atlas.output,
        rules.type_tables.output,
        outcome.WARNINGS,
    output:
        "workbook.xlsx",
    log:
        "logs/export_workbook.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_workbook"),
    params:
        **plan.params("export_workbook"),
    shell:
        "{params.job} log={log} results=."
