"""The keys of one contrast."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from skewgate.settings import Settings

Text = Annotated[str, Field(min_length=1)]


class Contrast(Settings):
    """A change `from` one visit `to` another, a course `over` many, or groups `at` one."""

    start: Text | None = Field(default=None, alias="from")
    end: Text | None = Field(default=None, alias="to")
    by: Text | None = None
    over: list[Text] | None = None
    between: Text | None = None
    at: Text | None = None
    tubes: list[Text] | None = None
    adjust: list[Text] = Field(default_factory=list)

    @field_validator("adjust", "tubes", "over", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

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
        if not (self.start or self.over or self.between or self.tubes):
            raise ValueError(
                "say what to compare, as in {from: 0, to: 4}, {over: [0, 4, 8]} or "
                "{between: diagnosis, at: 0}"
            )
        if self.between and self.by:
            raise ValueError("`between` names the groups already. Remove `by`, or use `adjust`")
        if self.over is not None and len(self.over) < 2:
            raise ValueError("`over` needs two visits or more")
        if self.tubes is not None and len(self.tubes) > 2:
            raise ValueError("`tubes` names one tube, or the control and then the stimulated one")
        return self

    @property
    def times(self) -> list[str]:
        """The visits that it names. None means each patient's only visit."""
        return self.over or [time for time in (self.start, self.end, self.at) if time]

    @property
    def grouping(self) -> str | None:
        """The column that divides the patients into groups."""
        return self.between or self.by
