"""The reference tables, and names for the nodes of the tree."""
