"""The Python functions, on arrays and labelled trees. The workflow's steps call the same ones."""
