"""Removing beads, debris, doublets and dead cells, by cuts that are found from the events."""
