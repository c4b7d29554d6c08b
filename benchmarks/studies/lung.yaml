# CD8 T cells of 22 lung cancer patients, from blood, lung and tumour, already transformed.
samples: ../../../shared/data/lung/samples.tsv
results: ../../results/lung
time_order: [blood, lung, tumour]
contrasts:
  tumour: {from: blood, to: tumour}
