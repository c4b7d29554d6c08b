rule tree:
    """Grow the study's tree and find its cuts, or take those of a stored atlas."""
    input:
        plan.tree_inputs,
    output:
        "atlas/tree.nc",
    log:
        "logs/tree.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("tree"),
    params:
        **plan.params("tree"),
    shell:
        "{params.job} log={log} results=."


rule label:
    """Give each of a sample's cells its node, and add up each node's cells."""
    input:
        rules.prepare.output[0],
        plan.cut_tubes,
        tree=rules.tree.output[0],
        populations=rules.gate.output.populations,
    output:
        f"{TYPED}/labels.nc",
    log:
        f"{LOGS}/label.log",
    group:
        plan.batch_group("label")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("label"),
    params:
        **plan.params("label"),
    shell:
        "{params.job} log={log} output={output} tree={input.tree} populations={input.populations}"


rule atlas:
    """Name the tree, and list the subsets to count."""
    input:
        rules.tree.output,
        plan.lending_labels,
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
    """Count a sample's cell types, nodes and subsets under their names."""
    input:
        rules.prepare.output[0],
        rules.label.output,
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
    """Gather the samples' nodes and cell types."""
    input:
        rules.atlas.output,
        plan.each_sample("populations.nc"),
        plan.each_sample(f"{TYPED}/types.nc"),
    output:
        report(["nodes.tsv", "cell_types.tsv"], category="Tables"),
        report(expand("atlas/{table}.tsv", table=outcome.ATLAS_TABLES), category="Atlas"),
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


# These hold all that the exports under samples/ would, which become links to them.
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
    group:
        plan.batch_group("export")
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
    group:
        plan.batch_group("export")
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
