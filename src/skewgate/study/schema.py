"""Every key of study.yaml, composed from the settings of each step."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from skewgate.events.settings import EventSettings
from skewgate.settings import (
    ApproximationSettings,
    GateSettings,
    ModelSettings,
    SamplerSettings,
    Settings,
)
from skewgate.study.contrast_settings import Contrast, Text

BUILT_IN_STARTS = ("vague", "gates")


class StudyModel(ModelSettings):
    """The `model` keys, with the two that link a patient's visits."""

    prior: Literal["sequential", "independent"] = "sequential"
    start_from: Text = "vague"


class PhenotypeRule(Settings):
    """A named combination of markers, such as `CD3+ CD4+`."""

    markers: Text
    parent: Text | None = None


class StudySettings(EventSettings, GateSettings):
    """The whole study file."""

    samples: Text
    results: Text = "results"
    title: Text = "Cytometry study"
    simulated: bool = False
    seed: Annotated[int, Field(ge=0)] = 1
    time_order: list[Text] | None = None
    tubes: Text | None = None
    tube_order: list[Text] | None = None
    pool_files: bool = False
    model: StudyModel = StudyModel()
    sampler: SamplerSettings = SamplerSettings()
    approximation: ApproximationSettings = ApproximationSettings()
    phenotypes: dict[Text, PhenotypeRule] = Field(default_factory=dict)
    thresholds: dict[Text, float] = Field(default_factory=dict)
    contrasts: dict[Text, Contrast] = Field(default_factory=dict)
    atlas: Text = "study"
    batch: Text | None = None
    cell_types: dict[Text, Any] | Literal["gates"] = Field(default_factory=dict)
    exports: list[Literal["fcs", "anndata", "counts"]] = Field(default_factory=list)

    @field_validator("phenotypes", mode="before")
    @classmethod
    def _spell_out(cls, rules: Any) -> Any:
        if not isinstance(rules, dict):
            return rules
        return {
            name: {"markers": rule} if isinstance(rule, str) else rule
            for name, rule in rules.items()
        }

    @field_validator("atlas", mode="before")
    @classmethod
    def _word_or_file(cls, typed: Any) -> Any:
        words = dict.fromkeys(("study", "yes", "true", "on"), "study")
        words |= dict.fromkeys(("none", "no", "false", "off"), "none")
        return words.get(str(typed).casefold(), typed)

    @field_validator("cell_types", mode="before")
    @classmethod
    def _ids_or_rules(cls, names: Any) -> Any:
        if names == "gates":
            return names
        if not isinstance(names, dict) or not all(name and isinstance(name, str) for name in names):
            raise ValueError("needs `name: [T4, T9]` or `name: CD3- CD56+` pairs, or `gates`")
        for name, wish in names.items():
            items = wish if isinstance(wish, list) else [wish]
            if not all(item and isinstance(item, str) for item in items):
                raise ValueError(f"{name} needs ids, as in [T4, T9], or a rule, as in CD3- CD56+")
        return names

    @field_validator("exports", mode="before")
    @classmethod
    def _one_or_several(cls, formats: Any) -> Any:
        return [formats] if isinstance(formats, str) else formats


def keys_of(part: type[Settings], settings: Settings) -> dict[str, Any]:
    """The keys that one step takes, as plain JSON values."""
    return settings.model_dump(mode="json", include=set(part.model_fields))
