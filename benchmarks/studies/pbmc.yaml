# Mass cytometry of one donor's blood: 25 markers, as raw counts.
samples: ../../../shared/data/pbmc/samples.tsv
results: ../../results/pbmc
gates: gate
transform: {kind: arcsinh, cofactor: 5}
phenotypes:
  CD4 T: CD3+ CD4+ CD8-
  CD8 T: CD3+ CD8+ CD4-
  IgM+ B: CD19+ CD3- IgM+
  IgM- B: CD19+ CD3- IgM-
  NK: CD3- CD19- CD16+ HLADR-
  monocyte: CD14+ CD3- CD19-
  dendritic: HLADR+ CD3- CD19- CD14-
