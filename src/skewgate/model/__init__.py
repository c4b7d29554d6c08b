"""The distributions: kernels, their conjugate prior, and simulation."""
