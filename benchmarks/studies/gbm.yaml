# Mass cytometry of 28 glioblastomas, with each patient's survival.
samples: ../../../shared/data/gbm/samples.tsv
results: ../../results/gbm
transform: {kind: arcsinh, cofactor: 5}
contrasts:
  survival: {until: days, event: died}
