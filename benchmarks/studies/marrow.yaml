# Mouse bone marrow: four mice in two batches, already transformed.
samples: ../../../shared/data/marrow/samples.tsv
results: ../../results/marrow
gates: gate
