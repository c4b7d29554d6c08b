"""What the page opens on: endpoints, leads and responders. Their figures are also files."""

from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, phenotype_parents
from skewgate.diagnostics.findings import Finding, Kind
from skewgate.report import figures, phenotype_tests
from skewgate.report.lead_figures import lead_figure
from skewgate.report.methods import phenotypes_defined, quick_look
from skewgate.report.responders import Responses
from skewgate.storage.files import atomic

_DOUBTS = (Kind.CONFLICT, Kind.ATLAS_FIT, Kind.DOUBTFUL_THRESHOLD)  # that could change a verdict


def first_screen(
    study: StudySummary,
    results: Path,
    visits: list[Visit],
    stored: dict[str, Any],
    findings: list[list[Finding]],
) -> dict[str, Any]:
    """Write the figures, and give the templates' variables. `findings` are each sample's."""
    parents = phenotype_parents(visits)
    doubted = np.array([any(each.kind in _DOUBTS for each in own) for own in findings])
    responses = [Responses(card, study.layouts, doubted) for card in stored["responses"]]
    responses = [
        each for each in responses if each.is_the_question or (parents and each.any_responds)
    ]
    responses.sort(key=lambda each: not each.is_the_question)
    drawn = {"populations": figures.composition(visits)}
    if parents:
        drawn["phenotypes"] = figures.phenotypes_over_time(study, visits)
        shares = phenotype_tests.shares(visits)
        for place, layout in enumerate(study.layouts, start=1):
            drawn[f"contrast-{place}"] = figures.paired_changes(layout, shares, parents)
        for name in drawn.keys() - {"populations"}:
            drawn[name].paragraph(phenotypes_defined(study.settings))
    for place, card in enumerate(stored["cards"], start=1):
        drawn[f"lead-{place}"] = lead_figure(card, study.layouts[card["layout"]])
    for place, each in enumerate(responses, start=1):
        drawn[f"responders-{place}"] = each.figure()
    if most := quick_look(study, visits):
        for canvas in drawn.values():
            canvas.paragraph(f"A quick look, on at most {most:,} events of each sample.")
    drawings = {name: Markup(canvas.as_svg(study.simulated)) for name, canvas in drawn.items()}
    for name, svg in drawings.items():
        with atomic(results / "figures" / f"{name}.svg") as partial:
            partial.write_text(svg, encoding="utf-8")
    return {
        "parents": parents,
        "responses": responses,
        "comparisons": phenotype_tests.comparisons(study, results, visits, stored["phenotypes"]),
        "drawings": drawings,
        "quick_look": most,
    }
