"""From components to populations: point estimates, joining, tracking and scores."""
