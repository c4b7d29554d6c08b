"""What the whole study shows: its tables, figures, page and exports."""
