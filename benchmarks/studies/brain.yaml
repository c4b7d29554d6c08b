# Leukocytes of six mock and six infected mouse brains.
samples: ../../../shared/data/brain/samples.tsv
results: ../../results/brain
transform: {kind: arcsinh, cofactor: 500}
batch: batch
# The known changes are of shares. Add `counts: cells_per_brain` to test numbers too.
contrasts:
  infection: {between: group}
