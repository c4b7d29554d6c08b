# One raw FCS file of mouse lymphocytes, with its spillover matrix.
samples: ../../../shared/data/bal/samples.tsv
results: ../../results/bal
markers: [CD3, CD4, CD8, CD19, NK1/1, TCRb, TCRyd]
