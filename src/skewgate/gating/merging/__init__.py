"""Which components are one population."""
