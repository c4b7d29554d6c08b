# Mouse bone marrow: four mice in two batches, already transformed.
samples: ../../../shared/data/marrow/samples.tsv
results: ../../results/marrow
gates: gate
phenotypes:
  CD4 T cells: CD3e+ NK11- CD4+ CD8a-
  CD8a T cells: CD3e+ NK11- CD8a+ CD4-
  NKT cells: CD3e+ NK11+
  NK cells: NK11+ CD3e-
  Mature B cells: B220+ Ly6C- CD3e- NK11-
  PDC: B220+ Ly6C+ CD3e- NK11- CD11b-
  Mature neutrophils: CD11b+ Ly6G+
  Eosinophils: SiglecF+ CD11b+ Ly6G-
  Mature monocytes: CD115+ Ly6C+ CD117- Ly6G-
  Immature monocytes: CD115+ Ly6C+ CD117+ Ly6G-
  Non-classical monocytes: CD115+ Ly6C- CD11b+
  Progenitors: CD117+ CD11b- Ly6C- B220-
