# Mass cytometry of one donor's whole blood: 40 markers, transformed and standardised.
samples: ../../../shared/data/blood/samples.tsv
results: ../../results/blood
gates: gate
