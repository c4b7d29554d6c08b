# FlowCAP-I graft-versus-host: twelve samples, chained as in the paper.
samples: ../../../shared/data/gvhd/samples.tsv
results: ../../results/gvhd
gates: gate
