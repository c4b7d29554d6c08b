# Mass cytometry of one donor's blood: 25 markers, as raw counts.
samples: ../../../shared/data/pbmc/samples.tsv
results: ../../results/pbmc
gates: gate
transform: {kind: arcsinh, cofactor: 5}
