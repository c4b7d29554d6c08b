# CD4- CD8- T cells of 22 cord bloods after SEB, and one adult as the control of eight runs.
samples: ../../../shared/data/cord/samples.tsv
results: ../../results/cord
transform: {kind: arcsinh, cofactor: 2000}
batch: run
markers: [CD62L, CD69, CCR4, Vd2, CD38, CD4, CD161, CD16, CD45RA, CD8, Va7.2, CCR6, CD3, PD1, CD26, CXCR5, CXCR3, CD127, CD25, CD27, CCR7]
state_markers: [IFNg, TNFa, IL-2, CD107a]
controls: control
cuts: study
phenotypes:
  T: CD3+
  IFNg: {parent: T, markers: IFNg+}
  CD8: CD8+ CD4-
