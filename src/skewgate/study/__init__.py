"""The study file, the sample sheet and the layout of the results."""
