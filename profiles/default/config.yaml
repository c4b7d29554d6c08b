# Snakemake reads this for every run, because it is beside the Snakefile.
keep-going: true              # a bad sample stops only its own patient
rerun-incomplete: true        # the same command finishes a run that was killed
scheduler: greedy             # the default solver is slow with thousands of samples
