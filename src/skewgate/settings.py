"""The statistical settings, shared by the study file and the Python functions."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Kernel = Literal["skew-t", "skew-normal", "normal"]
TailPrior = Literal["exponential", "gamma", "hierarchical", "jeffreys"]
PointEstimate = Literal["f-measure", "binder", "vi", "map"]
Positive = Annotated[float, Field(gt=0)]


class Settings(BaseModel):
    """A group of keys that refuses unknown ones."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Concentration(Settings):
    """The Gamma prior on α, by its rate or by the number of components that it should expect."""

    shape: Positive = 1.0
    rate: Positive | None = None
    expected_components: Annotated[float, Field(gt=1)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.rate is not None and self.expected_components is not None:
            raise ValueError("give either rate or expected_components, not both")
        return self


class HandEntry(Settings):
    """A population that an expert expects. Each mapping goes from marker to value."""

    location: dict[str, float]
    spread: dict[str, Positive] = {}
    skew: dict[str, float] = {}
    cells: Positive = 10.0
    weight: Positive = 1.0


class ModelSettings(Settings):
    """The `model` keys, but for `prior` and `start_from`, which link samples."""

    kernel: Kernel = "skew-t"
    tail_prior: TailPrior = "exponential"
    hyperprior: bool = True
    concentration: Concentration | None = None
    entries: list[HandEntry] = []
    max_components: Annotated[int, Field(ge=1, le=250)] = 48


class SamplerSettings(Settings):
    """The `sampler` keys. A chain warms up, by default until it settles, then makes its draws."""

    chains: Annotated[int, Field(ge=1, le=64)] = 2
    warmup: Annotated[int, Field(ge=0)] | None = None
    later_warmup: Annotated[int, Field(ge=0)] | None = None
    draws: Annotated[int, Field(ge=4)] = 40
    thin: Annotated[int, Field(ge=1)] = 2
    start_components: Annotated[int, Field(ge=1, le=250)] | None = None
    split_merge: bool = True
    warm_start: bool = True
    cells: Annotated[int, Field(ge=1000)] | Literal["all"] = 10_000

    def swept(self, cells: int) -> int:
        """How many of a sample's cells are swept. Choosing them pays only well above the limit."""
        return cells if self.cells == "all" or cells <= 4 * self.cells else self.cells


class ApproximationSettings(Settings):
    """The `approximation` keys: how a posterior becomes the next visit's prior."""

    method: Literal["map", "ml"] = "map"
    form: Literal["mixture", "single"] = "mixture"
    constants: Literal["default", "paper"] = "default"


class GateSettings(Settings):
    """The top-level keys that turn a chain into populations."""

    resolution: Positive = 1.0
    point_estimate: PointEstimate = "f-measure"
    populations: Literal["joined", "components"] = "joined"
    limited_f_size: Positive = 0.05  # a share of the cells if under 1, else a count
