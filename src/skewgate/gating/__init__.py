"""One sample, from its fitted mixture to populations and phenotypes. Start at pipeline.py."""
