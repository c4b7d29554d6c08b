# Mass cytometry of eight donors' blood, resting and with the B-cell receptor cross-linked.
samples: ../../../shared/data/bcrxl/samples.tsv
results: ../../results/bcrxl
time_order: [Reference, BCR-XL]
markers: [CD3, CD45, CD4, CD20, CD33, CD123, CD14, IgM, HLA-DR, CD7]
state_markers: [pNFkB, pp38, pStat5, pAkt, pStat1, pSHP2, pZap70, pStat3, pSlp76, pBtk, pPlcg2, pErk, pLat, pS6]
cuts: study
phenotypes:
  B: CD20+ CD3-
  T: CD3+
  monocyte: CD33+ CD7-
contrasts:
  stimulation: {from: Reference, to: BCR-XL}
