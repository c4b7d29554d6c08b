"""The parts of `skewgate init`: the sheet, the keys that it suggests, and the text."""
