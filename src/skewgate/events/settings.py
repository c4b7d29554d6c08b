"""The study keys that say how a file becomes the events of a fit."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    field_validator,
    model_serializer,
    model_validator,
)

from skewgate.events.limits import MAX_MARKERS
from skewgate.events.names import marker_key
from skewgate.events.transforms import TRANSFORM_PARAMETERS, Transform
from skewgate.settings import Positive, Settings

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
OTHER_MARKERS = "default"  # the key, in a per-marker `transform`, for the markers not named
WORKSPACE_SUFFIXES = (".wsp", ".xml", ".gml", ".gatingml")
_ONLY_IF_USED = ("split_files", "split_values", "subsample", "subsample_seed")
_CLEANINGS = "debris, doublets, beads, dead and {dead: CHANNEL}"


def is_workspace(name: str | Path) -> bool:
    """Whether a name is that of a FlowJo workspace or a Gating-ML file."""
    return str(name).lower().endswith(WORKSPACE_SUFFIXES)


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
    """A gate before the fit: a range of one marker, a polygon on two, or a workspace's gate."""

    model_config = ConfigDict(
        coerce_numbers_to_str=True, populate_by_name=True, serialize_by_alias=True
    )

    marker: Name | None = None
    min: float | None = None
    max: float | None = None
    markers: tuple[Name, Name] | None = None
    polygon: Annotated[list[tuple[float, float]], Field(min_length=3)] | None = None
    gate: Name | None = None
    workspace: Name | None = Field(default=None, alias="in")

    @model_validator(mode="after")
    def _range_or_polygon(self) -> Self:
        given = set(self.model_dump(exclude_none=True))
        is_range = {"marker"} < given <= {"marker", "min", "max"}
        if not is_range and given not in ({"markers", "polygon"}, {"gate", "in"}):
            raise ValueError(
                "give a range, as in {marker: CD3, min: 500}, or a polygon, as in "
                "{markers: [FSC-A, FSC-H], polygon: [[0, 0], [900, 700], [700, 900]]}, or a "
                "workspace's gate, as in {gate: Singlets, in: manual.wsp}"
            )
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be less than max")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The markers that the gate looks at."""
        return self.markers or ((self.marker,) if self.marker else ())


class Clean(Settings):
    """One kind of unwanted event: a word, or `{dead: CHANNEL}`."""

    kind: Literal["beads", "debris", "doublets", "dead"]
    channel: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, given: Any) -> Any:
        if isinstance(given, dict) and "kind" in given:
            return given
        entries = {given: None} if isinstance(given, str) else given or {"dead": None}
        if not isinstance(entries, dict) or len(entries) != 1:
            raise ValueError(f"give one of {_CLEANINGS}")
        ((word, channel),) = entries.items()
        kind = str(word).strip().lower()
        kind = {"doublet": "doublets", "bead": "beads", "dead cells": "dead"}.get(kind, kind)
        if kind not in get_args(cls.model_fields["kind"].annotation) or (
            channel and kind != "dead"
        ):
            raise ValueError(f"`{word}` cannot be read: give one of {_CLEANINGS}")
        return {"kind": kind, "channel": channel}


class EventSettings(Settings):
    """`transform` is held as a mapping from marker, or `default`, to a transform."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    markers: Annotated[list[Name], Field(min_length=1, max_length=MAX_MARKERS)] | None = None
    state_markers: list[Name] = Field(default=[])
    panel: dict[Name, Name] | Name = Field(default={})
    gates: Name | None = None
    compensation: Name = "auto"
    transform: dict[Name, TransformSettings] = Field(
        default={OTHER_MARKERS: TransformSettings(kind="auto")}
    )
    keep: list[Keep] = Field(default=[])
    clean: list[Clean] = Field(default=[])
    clean_time: bool = False
    dataset: Annotated[int, Field(ge=1)] = 1
    split_files: Name | None = None
    subsample: Annotated[int, Field(ge=100)] | None = None

    @field_validator("compensation", mode="before")
    @classmethod
    def _compensation_word(cls, given: Any) -> Any:
        words = {"auto": "auto", "true": "auto", "none": "none", "false": "none"}
        return given if given is None else words.get(str(given).strip().lower(), given)

    @field_validator("clean", mode="before")
    @classmethod
    def _one_or_several_cleanings(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return [{kind: channel} for kind, channel in given.items()]
        if isinstance(given, str):
            return [] if given.lower() in ("none", "false") else given.split(",")
        return given

    @field_validator("panel", mode="before")
    @classmethod
    def _pairs_or_file(cls, given: Any) -> Any:
        is_pairs = isinstance(given, dict) and all(
            isinstance(name, str | int) and str(name).strip() for name in (*given, *given.values())
        )
        if not (is_pairs or (isinstance(given, str | Path) and str(given))):
            raise ValueError("give pairs, as in {FITC-A: CD3, CD8a: CD8}, or the file of a table")
        return given if is_pairs else str(given)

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

    @property
    def gates_column(self) -> str | None:
        """The column of labels that `gates` names, unless it names a workspace."""
        return None if self.gates and is_workspace(self.gates) else self.gates

    @property
    def workspace(self) -> Path | None:
        """The workspace that `gates` names, if it names one."""
        return Path(self.gates) if self.gates and is_workspace(self.gates) else None


class SampleSettings(EventSettings):
    """One sample's settings, with what follows from the patient's first visit."""

    markers_by_default: bool = False  # `markers` are that visit's, and not the study's own list
    first_channels: dict[str, str] = Field(default={})  # the channel that each marker had then
    split_values: list[str] | None = None  # which sample it is, in each of its files
    subsample_seed: int | None = None

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A key that the study does not use must not make its stored results look out of date."""
        return {k: v for k, v in dump(self).items() if v is not None or k not in _ONLY_IF_USED}
