rule atlas:
    """Match the samples' populations into the study's cell types, or take a stored atlas."""
    input:
        plan.atlas_inputs,
    output:
        "atlas/atlas.nc",
    log:
        "logs/atlas.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("atlas"),
    params:
        **plan.params("atlas"),
    shell:
        "{params.job} log={log} results=."


rule cell_types:
    """Give each of a sample's cells its type."""
    input:
        rules.prepare.output[0],
        rules.gate.output.cells,
        atlas=rules.atlas.output[0],
        populations=rules.gate.output.populations,
    output:
        types=f"{TYPED}/types.nc",
        cells=f"{TYPED}/cells.csv.gz",
    log:
        f"{LOGS}/cell_types.log",
    group:
        plan.batch_group("cell_types")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("cell_types"),
    params:
        **plan.params("cell_types"),
    shell:
        "{params.job} log={log} output={output.types}"
        " atlas={input.atlas} populations={input.populations}"


rule type_tables:
    """Gather the samples' cell types, and test every contrast on them."""
    input:
        rules.atlas.output,
        plan.each_sample(f"{TYPED}/types.nc"),
    output:
        report(["cell_types.tsv", "discoveries.tsv"], category="Tables"),
        report(
            expand("atlas/{table}.tsv", table=("types", "lineages", "samples")), category="Atlas"
        ),
    log:
        "logs/type_tables.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("type_tables"),
    params:
        **plan.params("type_tables"),
    shell:
        "{params.job} log={log} results=."


# The exports under samples/ depend on no other patient, so those with cell types are files apart.
rule export_typed_fcs:
    """The input file, with each cell's population and cell type as added channels."""
    input:
        rules.cell_types.output.cells,
        types=rules.cell_types.output.types,
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
        populations=rules.gate.output.populations,
    output:
        f"{TYPED}/cells.fcs",
    log:
        f"{LOGS}/export_typed_fcs.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_typed_fcs"),
    params:
        **plan.params("export_typed_fcs"),
    shell:
        "{params.job} log={log} output={output} types={input.types}"
        " events={input.events} cells={input.cells} populations={input.populations}"


rule export_typed_anndata:
    """The prepared cells with their labels and cell types."""
    input:
        rules.cell_types.output.cells,
        types=rules.cell_types.output.types,
        events=rules.prepare.output[0],
        cells=rules.gate.output.cells,
    output:
        f"{TYPED}/cells.h5ad",
    log:
        f"{LOGS}/export_typed_anndata.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_typed_anndata"),
    params:
        **plan.params("export_typed_anndata"),
    shell:
        "{params.job} log={log} output={output} types={input.types}"
        " events={input.events} cells={input.cells}"


rule export_type_counts:
    """A cell type by sample table of counts, for edgeR."""
    input:
        plan.each_sample(f"{TYPED}/types.nc"),
    output:
        "cell_type_counts.tsv",
    log:
        "logs/export_type_counts.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("export_type_counts"),
    params:
        **plan.params("export_type_counts"),
    shell:
        "{params.job} log={log} results=."
