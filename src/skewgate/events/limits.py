"""The largest inputs that are read. Anything larger is refused before memory is set aside."""

from pathlib import Path

from skewgate.errors import SkewgateError

MAX_EVENTS = 50_000_000
MAX_CHANNELS = 10_000
MAX_MARKERS = 100
MAX_HEADER_BYTES = 32 * 2**20  # an FCS TEXT segment, or one line of a table
MAX_SMALL_TABLE_ROWS = 1_000_000  # a sample sheet or a spillover matrix
MIN_EVENTS = 10


def check_size(path: Path, events: int, channels: int) -> None:
    """Refuse a file with too many events or channels."""
    if events > MAX_EVENTS:
        raise SkewgateError(
            f"{path}: has more than the limit of {MAX_EVENTS:,} events. "
            "Export a gated part or a random sample of it."
        )
    if channels > MAX_CHANNELS:
        raise SkewgateError(
            f"{path}: has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Export it with one row for each event and only the channels that you need."
        )
