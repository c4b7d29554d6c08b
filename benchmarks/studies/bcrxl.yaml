# Mass cytometry of eight donors' blood, resting and with the B-cell receptor cross-linked.
samples: ../../../shared/data/bcrxl/samples.tsv
results: ../../results/bcrxl
time_order: [Reference, BCR-XL]
markers: [CD3, CD45, CD4, CD20, CD33, CD123, CD14, IgM, HLA-DR, CD7]
