# HIPC Lyoplate T cells: three donors, three replicates each.
samples: ../../../shared/data/hipc/samples.tsv
results: ../../results/hipc
gates: gate
phenotypes:
  CD4: CD4+ CD8-
  CD8: CD8+ CD4-
  CD4 naive: {parent: CD4, markers: CCR7+ CD45RA+}
  CD4 central memory: {parent: CD4, markers: CCR7+ CD45RA-}
  CD4 effector memory: {parent: CD4, markers: CCR7- CD45RA-}
  CD4 effector: {parent: CD4, markers: CCR7- CD45RA+}
  CD8 naive: {parent: CD8, markers: CCR7+ CD45RA+}
  CD8 central memory: {parent: CD8, markers: CCR7+ CD45RA-}
  CD8 effector memory: {parent: CD8, markers: CCR7- CD45RA-}
  CD8 effector: {parent: CD8, markers: CCR7- CD45RA+}
