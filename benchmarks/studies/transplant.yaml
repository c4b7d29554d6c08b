# One patient at seven visits around a marrow transplant.
samples: ../../../shared/data/transplant/samples.tsv
results: ../../results/transplant
markers: [FSC.H, SSC.H, FL1.H, FL2.H, FL3.H, FL4.H]
transform: {FL1.H: log, FL2.H: log, FL3.H: log, FL4.H: log}
