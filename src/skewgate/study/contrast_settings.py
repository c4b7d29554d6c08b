"""The keys of one contrast."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from skewgate.settings import Settings

Text = Annotated[str, Field(min_length=1)]


class Contrast(Settings):
    """A change `from` one visit `to` another, a course `over` many, or groups `at` one.

    Or an outcome, `with` a quantity or `until` an `event`, of the cells at a visit or their change.
    """

    start: Text | None = Field(default=None, alias="from")
    end: Text | None = Field(default=None, alias="to")
    by: Text | None = None
    over: list[Text] | None = None
    between: Text | None = None
    at: Text | None = None
    tubes: list[Text] | None = None
    adjust: list[Text] = Field(default_factory=list)
    quantity: Text | None = Field(default=None, alias="with")
    until: Text | None = None
    event: Text | None = None
    since: Text | None = None
    against: Text | None = None
    pairs: list[list[Text]] | None = None
    groups: dict[Text, list[Text]] = Field(default_factory=dict)
    overall: bool = False
    paired: bool | None = None
    trend: bool = False
    baseline: Literal["change", "adjust"] = "change"
    primary: list[Text] = Field(default_factory=list)

    @field_validator("adjust", "tubes", "over", "primary", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("pairs", mode="before")
    @classmethod
    def _one_pair_or_several(cls, given: Any) -> Any:
        flat = isinstance(given, list) and all(isinstance(each, str) for each in given)
        return [given] if flat and given else given

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError(f"`{'to' if self.start else 'from'}` is missing. Add it")
        kinds = [self.start, self.over, self.between or self.at]
        if sum(kind is not None for kind in kinds) > 1:
            raise ValueError(
                "a contrast has `from` and `to`, or `over`, or `between` and `at`. Keep one of "
                "these; to compare the change between groups, use `by`"
            )
        if not (self.start or self.over or self.between or self.tubes or self.outcome):
            raise ValueError(
                "say what to compare, as in {from: 0, to: 4}, {over: [0, 4, 8]}, "
                "{between: diagnosis, at: 0}, {with: titre} or {until: days, event: died}"
            )
        if self.over is not None and len(self.over) < 2:
            raise ValueError("`over` needs two visits or more")
        if self.tubes is not None and len(self.tubes) > 2:
            raise ValueError("`tubes` names one tube, or the control and then the stimulated one")
        return self

    @model_validator(mode="after")
    def _keys_that_go_together(self) -> Self:
        chosen = self.against or self.pairs or self.groups or self.overall
        faults = {
            "`until` and `event` go together: the column of times, and the one that says whose "
            "time ended in the event": (self.until is None) != (self.event is None),
            "`since` goes with `until`": self.since and not self.until,
            "give `with` or `until`, but not both": self.quantity and self.until,
            "an outcome takes `at`, or `from` and `to`, and no groups. To allow for groups, put "
            "their column under `adjust`": self.outcome and (self.grouping or self.over),
            "`against`, `pairs`, `groups` and `overall` choose among groups. Name their column "
            "under `between` or `by`": chosen and not self.grouping,
            "give `against` or `pairs`, but not both": self.against and self.pairs,
            "each of `pairs` names two different groups, the reference first, as in "
            "[[placebo, low], [low, high]]": any(
                len({*p}) != 2 or len(p) != 2 for p in self.pairs or []
            ),
            "`trend` goes with `over`": self.trend and not self.over,
            "`paired` goes with `from` and `to`, or with `over`": self.paired is not None
            and not (self.start or self.over),
            "`baseline: adjust` compares groups or a quantity, for patients who start alike. It "
            "needs `from` and `to`, and `by` or `with`": self.baseline == "adjust"
            and not (self.start and (self.by or self.quantity) and self.paired is not False),
        }
        for fault, found in faults.items():
            if found:
                raise ValueError(fault)
        return self

    @property
    def times(self) -> list[str]:
        """The visits that it names. None means each patient's only visit."""
        return self.over or [time for time in (self.start, self.end, self.at) if time]

    @property
    def grouping(self) -> str | None:
        """The column that divides the patients into groups."""
        return self.between or self.by

    @property
    def outcome(self) -> str | None:
        """The column of a quantity or of survival times."""
        return self.quantity or self.until
