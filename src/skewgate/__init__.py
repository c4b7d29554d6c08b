"""Automatic gating of flow and mass cytometry over time."""
