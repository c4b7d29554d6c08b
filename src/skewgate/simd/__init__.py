"""Loops over 32 cells at a time: the vector types, the layout of cells, and compiling."""
