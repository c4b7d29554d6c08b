"""All samples: alignment, matching, the tree of cell types, and naming."""
