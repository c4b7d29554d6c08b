# CD8 T cells of 19 patients and 13 controls, about 150 cells each.
samples: ../../../shared/data/covid/samples.tsv
results: ../../results/covid
transform: {kind: arcsinh, cofactor: 3000}
contrasts:
  disease: {between: group, against: control}
