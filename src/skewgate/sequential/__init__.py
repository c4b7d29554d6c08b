"""From one visit to the next: EM for sNiW mixtures, and drift."""
