# The example: a SIMULATED trial in which effector CD4 cells grow from about 0.5 % to 4 %.
# simulate_example.py makes its files on first use. README.md here explains every key.
title: Example trial
simulated: true
samples: samples.tsv
results: ../results
seed: 1

markers: [CD3, CD4, CD8, CD45RA, CD27]

phenotypes:
  helper T: CD3+ CD4+
  cytotoxic T: CD3+ CD8+
  effector CD4: {parent: helper T, markers: CD45RA+ CD27-}

contrasts:
  treatment: {from: W0, to: W8}
