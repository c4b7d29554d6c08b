"""The markers that phenotypes name and the fit does not use. They are measured as state markers."""

import re
from collections.abc import Iterator
from contextlib import suppress

from skewgate.cuts.rules import GAPS, find_marker
from skewgate.cuts.subset_rules import plain_parts
from skewgate.errors import SkewgateError
from skewgate.events.acquisition import acquisition
from skewgate.events.channels import Panel
from skewgate.events.describe import plan_markers
from skewgate.study.schema import StudySettings
from skewgate.study.visits import Visit


def add_named_markers(visits: list[Visit], settings: StudySettings) -> None:
    """Add them to each visit's `state_markers`, where its file has them."""
    wanted = named_markers(settings)
    for visit in visits:
        known, panel = [*visit.markers, *visit.settings.state_markers], None
        # The header is read again only if a rule has a word that is no known marker.
        for names in wanted:
            if any(find_marker(name, known) for name in names):
                continue
            if panel is None:
                plan = plan_markers(
                    visit.sample.path, visit.settings.model_copy(update={"gates": None})
                )
                panel = Panel(plan.path, plan.source.channels)
            for name in names:
                found = panel.candidates(name)
                if len(found) == 1 and found[0] not in plan.channels and not found[0].unmeasured:
                    known.append(name)
                    break
        named = known[len(visit.markers) :]
        visit.settings = visit.settings.model_copy(update={"state_markers": named})
        if panel is not None:
            with suppress(SkewgateError):  # preparing the sample tells of it
                visit.acquisition = acquisition(plan, visit.settings)


def named_markers(settings: StudySettings) -> list[list[str]]:
    """For each term of the phenotypes and each threshold, the names that it may mean."""
    typed = settings.phenotypes.values()
    rules = [part for rule in typed for part in plain_parts(rule.markers or "")]
    rules += [f"{name.removesuffix('+')}+" for rule in typed for name in rule.combinations or []]
    terms = [names for rule in rules for names in _terms(rule)]
    return terms + [[name] for name in settings.thresholds]


def _terms(rule: str) -> Iterator[list[str]]:
    """For each sign, the names that may end at it, longest first: `HLA-DR`, then `DR`."""
    signs = [sign.start() for sign in re.finditer(r"[+-]", rule)]
    starts = [0]
    for sign in signs:
        yield [name for start in starts if (name := rule[start:sign].strip(GAPS))]
        is_hyphen = rule[sign] == "-" and rule[sign + 1 : sign + 2] not in GAPS
        starts = [*starts, sign + 1] if is_hyphen else [sign + 1]
