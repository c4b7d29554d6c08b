"""What a check of the study has found, gathered so that it can be told all at once."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from skewgate.errors import SkewgateError

MOST_WARNINGS = 30


@dataclass
class Findings:
    """Problems stop the whole run; a bad sample stops only its patient; warnings stop nothing."""

    problems: list[str] = field(default_factory=list)
    bad_samples: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def collect(self, place: str = "") -> Iterator[None]:
        """Note the block's error as a problem, and go on."""
        try:
            yield
        except SkewgateError as error:
            self.problems.append(f"{place}: {error}" if place else str(error))

    def print_warnings(self) -> None:
        """Show the first warnings. Those about a sample come again in its diagnostics."""
        shown, more = self.warnings[:MOST_WARNINGS], len(self.warnings) - MOST_WARNINGS
        if shown:
            shown += [f"and {more:,} more"] * (more > 0)
            print(f"Warnings:\n{bullets(shown)}", file=sys.stderr)

    def error(self) -> SkewgateError:
        """One error that lists everything to be mended."""
        faults = self.problems + self.bad_samples
        return SkewgateError(f"The study has {counted(len(faults), 'problem')}:\n{bullets(faults)}")


def bullets(sentences: Iterable[str]) -> str:
    """An indented list, one item for each sentence."""
    return "\n".join("  - " + sentence.replace("\n", "\n    ") for sentence in sentences)


def counted(number: int, noun: str) -> str:
    """`1 visit`, `2 visits`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """The names with commas between them, cut short if there are many."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(typed: str, known: Iterable[str], cutoff: float = 0.7) -> str:
    """A question about the nearest known name, with a space before it; empty if none is near."""
    by_lower_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(typed.casefold(), by_lower_case, n=1, cutoff=cutoff)
    return f" Did you mean `{by_lower_case[nearest[0]]}`?" if nearest else ""
