"""The errors that users are meant to see."""


class SkewgateError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class MachineError(SkewgateError):
    """The input is sound, but the machine failed it, as a full disk does."""
