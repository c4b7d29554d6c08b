"""Typed findings about a sample. Their wording comes last."""
