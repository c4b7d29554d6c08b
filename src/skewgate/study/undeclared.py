"""The batches that nobody declared, as `check`, the findings and the report all know them."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class UndeclaredBatch(NamedTuple):
    """A difference between the files that follows some of a contrast's questions."""

    contrast: str
    kind: str  # such as voltage
    questions: list[list[str]]  # each one's effect and group
    markers: list[str]  # those whose findings it touches; none stands for all
    caveat: str
    warning: str


class Undeclared(NamedTuple):
    """`checked` has a title and a verdict for each thing in which the files were compared."""

    batches: list[UndeclaredBatch] = []  # noqa: RUF012
    checked: dict[str, str] = {}  # noqa: RUF012

    @property
    def warnings(self) -> list[str]:
        """Each begins with its contrast's name."""
        return list(dict.fromkeys(f"{each.contrast}: {each.warning}" for each in self.batches))

    def as_json(self) -> dict[str, Any]:
        return {"batches": list(map(list, self.batches)), "checked": self.checked}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Undeclared":
        batches = [UndeclaredBatch(*each) for each in stored.get("batches", [])]
        return cls(batches, dict(stored.get("checked", {})))
