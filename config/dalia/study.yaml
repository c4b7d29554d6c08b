# A SIMULATED study in the style of DALIA-1: 12 patients, 18 visits, treatment stopped at week 24.
# `make dalia` writes its files and runs it. docs/methods/dalia.md says what to change for real files.
title: DALIA-style trial
simulated: true
samples: ../../results/dalia/data/samples.tsv
results: ../../results/dalia/sequential

markers: [CD3, CD4, CD8, CD45RA, CD27]
keep:
  - {marker: FSC-A, min: 35000}  # leaves out the debris

limited_f_size: 0.15  # takes in every patient's effector cells, even after their rise

phenotypes:
  CD4 T cells: CD3+ CD4+
  naive CD4: {parent: CD4 T cells, markers: CD45RA+ CD27+}
  effector CD4: {parent: CD4 T cells, markers: CD45RA+ CD27-}

contrasts:
  Treatment interruption: {from: W24, to: W26}
