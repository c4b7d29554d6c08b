"""The study keys that say how a file becomes the events of a fit."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, field_validator, model_validator

from skewgate.events.limits import MAX_MARKERS
from skewgate.events.names import marker_key
from skewgate.events.transforms import TRANSFORM_PARAMETERS, Transform
from skewgate.settings import Positive, Settings

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
OTHER_MARKERS = "default"  # the key, in a per-marker `transform`, for the markers not named


class TransformSettings(Settings):
    """One transform: a word, or a `kind` with its parameters."""

    kind: Literal["auto", "none", "log", "arcsinh", "logicle"]
    cofactor: Positive | None = None
    t: Positive | None = None
    w: Annotated[float, Field(ge=0)] | None = None
    m: Annotated[float, Field(gt=0, le=20)] | None = None
    a: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, given: Any) -> Any:
        given = {"kind": given} if isinstance(given, str) else given
        if isinstance(given, dict) and isinstance(given.get("kind"), str):
            kind = given["kind"].strip().lower()
            return given | {"kind": "arcsinh" if kind == "asinh" else kind}
        return given

    @model_validator(mode="after")
    def _parameters_fit(self) -> Self:
        allowed = TRANSFORM_PARAMETERS.get(self.kind, ())
        for name in self.model_dump(exclude_none=True, exclude={"kind", *allowed}):
            raise ValueError(f"{self.kind} takes no {name}: remove it, or change the kind")
        fixed = self.fixed()
        if fixed and not (2 * fixed.w <= fixed.m and -fixed.w <= fixed.a <= fixed.m - 2 * fixed.w):
            raise ValueError("logicle needs w of at most m / 2, and a from -w to m - 2w")
        return self

    def fixed(self) -> Transform | None:
        """The transform, or None where it is left to the file's keywords."""
        if self.kind == "auto":
            return None
        return Transform.from_spec(self.model_dump(exclude_none=True))


class Keep(Settings):
    """A gate before the fit: a range of one marker, or a polygon on two."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    marker: Name | None = None
    min: float | None = None
    max: float | None = None
    markers: tuple[Name, Name] | None = None
    polygon: Annotated[list[tuple[float, float]], Field(min_length=3)] | None = None

    @model_validator(mode="after")
    def _range_or_polygon(self) -> Self:
        given = set(self.model_dump(exclude_none=True))
        is_range = {"marker"} < given <= {"marker", "min", "max"}
        if not is_range and given != {"markers", "polygon"}:
            raise ValueError(
                "give a range, as in {marker: CD3, min: 500}, or a polygon, as in "
                "{markers: [FSC-A, FSC-H], polygon: [[0, 0], [900, 700], [700, 900]]}"
            )
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be less than max")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The markers that the gate looks at."""
        return self.markers or (self.marker or "",)


class EventSettings(Settings):
    """`transform` is held as a mapping from marker, or `default`, to a transform."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    markers: Annotated[list[Name], Field(min_length=1, max_length=MAX_MARKERS)] | None = None
    state_markers: list[Name] = Field(default=[])
    gates: Name | None = None
    compensation: Name = "auto"
    transform: dict[Name, TransformSettings] = Field(
        default={OTHER_MARKERS: TransformSettings(kind="auto")}
    )
    keep: list[Keep] = Field(default=[])
    clean_time: bool = False
    dataset: Annotated[int, Field(ge=1)] = 1

    @field_validator("compensation", mode="before")
    @classmethod
    def _compensation_word(cls, given: Any) -> Any:
        words = {"auto": "auto", "true": "auto", "none": "none", "false": "none"}
        return given if given is None else words.get(str(given).strip().lower(), given)

    @field_validator("state_markers", mode="before")
    @classmethod
    def _one_or_several_markers(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("transform", mode="before")
    @classmethod
    def _one_for_all(cls, given: Any) -> Any:
        single = not isinstance(given, dict) or {"kind", "cofactor"} & given.keys()
        return {OTHER_MARKERS: given} if single else given

    @model_validator(mode="after")
    def _markers_differ(self) -> Self:
        seen = set()
        for marker in self.markers or []:
            if marker_key(marker) in seen:
                raise ValueError(f"markers lists {marker} twice: remove one")
            seen.add(marker_key(marker))
        for marker in self.state_markers:
            if marker_key(marker) in seen:
                raise ValueError(
                    f"{marker} is listed twice in markers and state_markers. A state marker is "
                    "never clustered: keep it in one list, once"
                )
            seen.add(marker_key(marker))
        if self.gates and marker_key(self.gates) in seen:
            raise ValueError(f"{self.gates} holds the manual gates: take it out of markers")
        return self

    @property
    def matrix_file(self) -> Path | None:
        """The spillover matrix file that `compensation` names, if it names one."""
        return None if self.compensation in ("auto", "none") else Path(self.compensation)
