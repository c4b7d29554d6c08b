"""The one error that users are meant to see."""


class SkewgateError(ValueError):
    """Bad input. The message names the file, the place and the cure."""
