"""The study as the study-wide steps see it: no file of the user's, and no path of the machine."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from skewgate.study.columns import Sheet
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import Layout, lay_out
from skewgate.study.undeclared import Undeclared


@dataclass(frozen=True)
class SheetRow:
    """A sample of the sheet. `folder` lies within the results; `columns` are the extra ones."""

    patient: str
    time: str
    file: str
    folder: str
    columns: dict[str, str]
    tube: str = ""


@dataclass(frozen=True)
class StudySummary:
    """The samples, by patient and then time, and what is asked of them."""

    title: str
    simulated: bool
    settings: dict[str, Any]  # every key of the study file, with the defaults filled in
    times: list[str]
    time_positions: list[float]
    samples: list[SheetRow]
    excluded: list[tuple[str, str]]  # patient and time
    contrasts: dict[str, Contrast]
    tubes: list[str] = field(default_factory=list)  # the control first; empty without `tubes`
    undeclared: Undeclared = field(default_factory=Undeclared)

    def column(self, key: str) -> str | None:
        """The column of the sheet that a key such as `batch` names, as the sheet spells it."""
        columns = {name.casefold(): name for name in self.samples[0].columns}
        return columns.get((self.settings.get(key) or "").casefold())

    @cached_property
    def sheet(self) -> Sheet:
        """The samples, with the types of their columns."""
        return Sheet(
            self.samples, self.settings, dict(zip(self.times, self.time_positions, strict=True))
        )

    @cached_property
    def layouts(self) -> list[Layout]:
        """The contrasts, laid over the samples."""
        return list(lay_out(self.contrasts, self.sheet))

    @classmethod
    def from_plan(cls, planned: dict[str, Any]) -> "StudySummary":
        """The record of the plain JSON that a job is given."""
        typed: dict[str, Any] = {
            "samples": [SheetRow(**row) for row in planned["samples"]],
            "excluded": [(row["patient"], row["time"]) for row in planned["excluded"]],
            "contrasts": {name: Contrast(**keys) for name, keys in planned["contrasts"].items()},
            "undeclared": Undeclared.from_json(planned.get("undeclared", {})),
        }
        return cls(**planned | typed)
