"""What the sheet alone shows to be weak in a contrast. `check` and the report both say it."""

import numpy as np

from skewgate.study.designs import Layout
from skewgate.study.findings import listed
from skewgate.study.outcomes import entries, events
from skewgate.study.questions import Question, information

# The share of a comparison that lies within batches. Under half, allowing for them costs most.
_LEAST_WITHIN_BATCHES = 0.5
_NEGLIGIBLE = 1e-6
_MANY_GONE, _SHARE_GONE = 5, 0.2  # fewer dropouts cannot bias a change by much of its error


def cautions(layout: Layout) -> list[str]:
    """Sentences on patients who lack a value, and on effects that are confounded."""
    reasons = left_out(layout)
    found = [
        f"Left out for {reason}: patient {listed(patients)}."
        for reason, patients in reasons.items()
        if reason != _NO_SAMPLE
    ]
    found += _dropouts(layout)
    with_covariates, confounded, weakened = [], [], []
    for question in layout.questions():
        about = f"the {question.effect} ({question.group})"
        parts = [part for part in question.parts if len(part.patients) and not question.survival]
        if is_confounded(layout, question):
            confounded.append(about)
        for matrix, effect, groups in (part.design for part in parts):
            own = (effect != 0) | (np.arange(len(effect)) < groups.shape[1])
            plain, adjusted = information(matrix[:, own], effect[own]), information(matrix, effect)
            if adjusted < _NEGLIGIBLE * plain:
                with_covariates.append(about)
            elif adjusted < _LEAST_WITHIN_BATCHES * plain and not layout.covariates():
                weakened.append(about)
    batch = layout.sheet.named_by("batch")
    if with_covariates:
        found.append(
            f"No estimate can be made of {listed(dict.fromkeys(with_covariates))}, which cannot "
            f"be told from {listed(layout.covariates())}. Take the column out of `adjust`."
        )
    if confounded:
        found.append(
            f"The batch, `{batch}`, is confounded with {listed(confounded)}: too few of the "
            "samples that are compared share a batch for the test to allow for it, so a finding "
            "may come from the batch."
        )
    if weakened:
        found.append(
            f"The batch, `{batch}`, is largely confounded with {listed(dict.fromkeys(weakened))}. "
            "The test allows for it, and so rests on the few samples that share a batch."
        )
    return found


def _dropouts(layout: Layout) -> list[str]:
    """Those who stay regress to the mean. A difference between groups largely cancels that."""
    asked, seen = layout.contrast, layout.samples.min(axis=2) >= 0
    if not asked.start or asked.outcome or asked.baseline == "adjust":
        return []
    began, gone = int(seen[:, 0].sum()), int((seen[:, 0] & ~seen[:, 1]).sum())
    if gone < max(_MANY_GONE, _SHARE_GONE * began):
        return []
    return [
        f"{gone} of {began} patients have no sample at {asked.end}, and are left out. If they left "
        f"because of what {asked.start} showed, the change is biased. "
        f"`over: [{asked.start}, {asked.end}]` allows for that."
    ]


def is_confounded(layout: Layout, question: Question) -> bool:
    """Whether the test cannot allow for the batch."""
    return not all(map(layout.allows_for_batch, question.parts))


_NO_SAMPLE = "lack of a sample"


def left_out(layout: Layout) -> dict[str, list[str]]:
    """The patients who enter none of the contrast's tests, by the first reason that applies."""
    sheet, asked, samples = layout.sheet, layout.contrast, layout.samples
    used, last = layout.by_step, samples[:, -1, -1]
    visits = (samples >= 0).all(axis=2).sum(axis=1)
    tests = {_NO_SAMPLE: visits < (1 if asked.over else min(len(layout.times), 2))}
    factors = [] if layout.crossover else [asked.between, asked.by]
    for name in filter(None, [*factors, asked.outcome, *asked.adjust]):
        # A change in all patients needs no group, so only the differences lose them.
        tests[f"lack of `{name}`"] = ((sheet.texts(name) == "")[used] & (used >= 0)).any(axis=1)
    if asked.until:
        tests[f"lack of `{asked.event}`"] = np.isnan(events(sheet, asked.event))[last]
        after = sheet.numbers(asked.until) > entries(sheet, asked)
        tests[f"a `{asked.until}` that is not after the visit"] = ~after[last]
    controls = {
        row.patient for row, control in zip(sheet.rows, sheet.controls, strict=True) if control
    }
    # An unpaired sample of a visit that is not compared was never asked for.
    asked_for = visits > 0 if asked.between == "time" else ~np.isin(layout.patients, list(controls))
    remaining, found = asked_for, {}
    for reason, lacking in tests.items():
        if (own := remaining & lacking).any():
            found[reason] = np.array(layout.patients)[own].tolist()
        remaining &= ~lacking
    return found
