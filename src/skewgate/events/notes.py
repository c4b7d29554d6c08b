"""The warnings about one sample, each with a subject that the same warning has in other samples."""

from collections.abc import Iterable

# Subjects that code goes by. They are stored, so they never change.
UNTRANSFORMED, TRANSFORMED_TWICE = "untransformed", "transformed twice"


class Notes:
    """`subjects` holds each message once, in order, with its subject."""

    def __init__(self) -> None:
        self.subjects: dict[str, str] = {}

    def add(self, message: str, subject: str = "") -> None:
        """A message whose numbers vary between samples needs a subject."""
        self.subjects.setdefault(message, subject or message)

    def extend(self, messages: Iterable[str], file: str = "") -> None:
        """Messages that differ between samples in no more than the file's name."""
        for message in messages:
            self.add(message, message.replace(file, "") if file else "")


def quick_look(events: int) -> str:
    """The warning of a study with `subsample`."""
    return (
        f"This is a quick look at {events:,} events of each sample: rare cells may be missed, and "
        "intervals are wider. Remove `subsample` before you report any result."
    )
