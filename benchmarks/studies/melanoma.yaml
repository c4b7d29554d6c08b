# Myeloid cells of melanoma patients and healthy donors, in two batches.
samples: ../../../shared/data/melanoma/samples.tsv
results: ../../results/melanoma
transform: {kind: arcsinh, cofactor: 5}
batch: batch
contrasts:
  disease: {between: group, against: healthy}
