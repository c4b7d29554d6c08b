# One lymphoma sample of FlowCAP-I: 3 channels, already transformed. Tune nothing on it.
samples: ../../../shared/data/dlbcl/samples.tsv
results: ../../results/dlbcl
gates: gate
