# One stem cell culture on six days, compensated and linear.
samples: ../../../shared/data/stem/samples.tsv
results: ../../results/stem
transform: {kind: arcsinh, cofactor: 150}
