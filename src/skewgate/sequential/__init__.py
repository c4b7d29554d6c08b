"""From one visit to the next: EM for sNiW mixtures, and the prior of a fit."""
