# Mass cytometry of mouse marrow: 39 markers, already transformed. Tune nothing on it.
samples: ../../../shared/data/samusik/samples.tsv
results: ../../results/samusik
gates: gate
