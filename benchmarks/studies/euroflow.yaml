# Six healthy donors and two with lymphoma, simulated by its authors from EuroFlow measurements.
samples: ../../../shared/data/euroflow/samples.tsv
results: ../../results/euroflow
gates: gate
