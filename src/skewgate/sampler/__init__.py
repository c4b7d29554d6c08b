"""The chain, and one module for each move of the sweep."""
