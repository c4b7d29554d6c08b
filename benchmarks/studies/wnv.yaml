# Mouse marrow on eight days of West Nile virus infection, 190,000 cells a day.
samples: ../../../shared/data/wnv/samples.tsv
results: ../../results/wnv
