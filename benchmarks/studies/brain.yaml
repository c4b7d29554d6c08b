# Leukocytes of six mock and six infected mouse brains.
samples: ../../../shared/data/brain/samples.tsv
results: ../../results/brain
transform: {kind: arcsinh, cofactor: 500}
batch: batch
counts: cells_per_brain
contrasts:
  infection: {between: group}
