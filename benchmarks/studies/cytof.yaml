# Mass cytometry: four runs of one donor, as raw counts.
samples: ../../../shared/data/cytof/samples.tsv
results: ../../results/cytof
gates: gate
transform: {kind: arcsinh, cofactor: 5}
