"""Every key of study.yaml, composed from the settings of each step."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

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
    """A named combination of markers, such as `CD3+ CD4+`; or every pattern of some markers."""

    markers: Text | None = None
    parent: Text | list[Text] | None = None
    combinations: list[Text] | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.markers is None) == (self.combinations is None):
            raise ValueError("give `markers`, as in CD3+ CD4+, or else `combinations`")
        return self


class GivenCut(Settings):
    """A marker's cut in the instrument's units, or the tube that sets it. The narrowest counts."""

    study: float | None = None
    batches: dict[Text, float] = Field(default_factory=dict)
    samples: dict[Text, float] = Field(default_factory=dict)
    tube: Text | None = None
    percentile: Annotated[float, Field(gt=0, le=100)] = 99.9

    @model_validator(mode="after")
    def _one_for_the_rest(self) -> Self:
        if self.tube and self.study is not None:
            raise ValueError("give `study` or `tube`, but not both")
        return self


class CellCounts(Settings):
    """The `column` of cells per µL or per organ, or one `value` for all, and `of` which cells."""

    column: Text | None = None
    value: Annotated[float, Field(gt=0)] | None = None
    of: Text | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.column is None) == (self.value is None):
            raise ValueError("name the sheet's `column` of counts, or give one `value`")
        if self.value is not None and self.of is None:
            raise ValueError("`value` needs `of`, such as the beads added to every sample")
        return self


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
    cuts: Literal["patient", "study"] = "patient"
    reference: Text = "auto"
    controls: Text | None = None
    thresholds: dict[Text, GivenCut] = Field(default_factory=dict)
    contrasts: dict[Text, Contrast] = Field(default_factory=dict)
    counts: CellCounts | None = None
    columns: dict[Text, Literal["name", "quantity"]] = Field(default_factory=dict)
    missing: list[Text] | None = None
    atlas: Text = "study"
    batch: Text | None = None
    cell_types: dict[Text, Any] | Literal["gates"] = Field(default_factory=dict)
    exports: list[Literal["fcs", "anndata", "counts", "gates", "workbook"]] = Field(
        default_factory=list
    )

    @field_validator("phenotypes", mode="before")
    @classmethod
    def _spell_out(cls, rules: Any) -> Any:
        if not isinstance(rules, dict):
            return rules
        return {
            name: {"markers": rule} if isinstance(rule, str) else rule
            for name, rule in rules.items()
        }

    @field_validator("thresholds", mode="before")
    @classmethod
    def _one_number_or_several(cls, cuts: Any) -> Any:
        if not isinstance(cuts, dict):
            return cuts
        return {
            name: cut if isinstance(cut, dict) else {"study": cut} for name, cut in cuts.items()
        }

    @field_serializer("thresholds")
    def _as_typed(self, cuts: dict[str, GivenCut]) -> dict[str, Any]:
        typed = {name: cut.model_dump(exclude_defaults=True) for name, cut in cuts.items()}
        return {name: x["study"] if x.keys() == {"study"} else x for name, x in typed.items()}

    def phenotype_keys(self) -> dict[str, Any]:
        """Each phenotype's keys, as plain JSON values."""
        return {name: rule.model_dump(exclude_none=True) for name, rule in self.phenotypes.items()}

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
        for name, meant in names.items():
            items = meant if isinstance(meant, list) else [meant]
            if not all(item and isinstance(item, str) for item in items):
                raise ValueError(f"{name} needs ids, as in [T4, T9], or a rule, as in CD3- CD56+")
        return names

    @field_validator("counts", mode="before")
    @classmethod
    def _column_alone(cls, counts: Any) -> Any:
        return {"column": counts} if isinstance(counts, str) else counts

    @field_validator("exports", "missing", mode="before")
    @classmethod
    def _one_or_several(cls, formats: Any) -> Any:
        return [formats] if isinstance(formats, str) else formats


def keys_of(part: type[Settings], settings: Settings) -> dict[str, Any]:
    """The keys that one step takes, as plain JSON values."""
    return settings.model_dump(mode="json", include=set(part.model_fields))
