# The example: a SIMULATED vaccine trial, measured in two runs. The vaccine changes two things that
# no phenotype below names, and the report opens on both.
# simulate_example.py makes its files on first use. README.md here explains every key.
title: Example trial
simulated: true
samples: samples.tsv
results: ../results
seed: 1

markers: [CD3, CD4, CD8, CD45RA, CD27, CD19, CD38]
state_markers: [Ki67, CD69]
clean: [debris, doublets]
batch: run

phenotypes:
  helper T: CD3+ CD4+
  effector CD4: {parent: helper T, markers: CD45RA+ CD27-}

contrasts:
  treatment: {from: W0, to: W8, by: arm}
