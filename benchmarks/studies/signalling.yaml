# Mass cytometry of one donor's blood in four tubes, already transformed.
samples: ../../../shared/data/signalling/samples.tsv
results: ../../results/signalling
gates: gate
time_order: [reference, BCR, PMA, vanadate]
markers: [CD20, IgM, CD4, CD33, HLA.DR, CD14, CD7, CD3, CD123]
