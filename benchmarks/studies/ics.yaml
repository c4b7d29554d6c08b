# Spectral FCS files of three donors' T cells, with and without SEB.
samples: ../../../shared/data/ics/samples.tsv
results: ../../results/ics
tubes: stimulus
markers: [CD3, CD4, CD8, CD45RA, CCR7, CD27, Vd2, Va7.2, CD161]
state_markers: [CD69]
cuts: study
phenotypes:
  TNFa: {parent: CD4 T, markers: TNFa+}
  responding: {parent: [CD4 T, CD8 T], markers: IFNg+ or TNFa+ or IL-2+}
  cytokines: {parent: [CD4 T, CD8 T], combinations: [IFNg, TNFa, IL-2]}
contrasts:
  response: {tubes: [Ctrl, SEB], primary: [responding]}
