"""What the sheet alone shows to be weak in a contrast. `check` and the report both say it."""

import numpy as np

from skewgate.study.designs import Design, Layout, as_numbers
from skewgate.study.findings import listed

# The share of a comparison that must lie within batches. Under half, a batch effect moves the
# estimate more than the balanced samples can show.
_LEAST_WITHIN_BATCHES = 0.5
_NEGLIGIBLE = 1e-6


def cautions(layout: Layout, batch: str | None) -> list[str]:
    """Sentences on patients who lack a covariate, and on effects that are confounded."""
    found = []
    used = layout.samples.reshape(len(layout.patients), -1)
    for name in layout.contrast.adjust:
        lacks = np.isnan(as_numbers(layout.column(name))).any(axis=1)
        lacking = np.array(layout.patients)[(lacks[used] & (used >= 0)).any(axis=1)]
        if len(lacking):
            found.append(f"Left out for lack of `{name}`: patient {listed(lacking)}.")
    batches = np.nan_to_num(as_numbers(layout.column(batch), as_levels=True))
    with_covariates, with_batch = [], []
    for question in layout.questions():
        about = f"the {question.effect} ({question.group})"
        for part in question.parts:
            matrix, effect, groups = part.design
            plain = _information(Design(groups.astype(float), effect[: groups.shape[1]], groups))
            adjusted = _information(part.design)
            if adjusted < _NEGLIGIBLE * plain:
                with_covariates.append(about)
            elif batch and plain:
                terms = np.einsum("pst,s->pt", batches[part.samples], part.signs)
                wider = np.column_stack([matrix, terms]), np.pad(effect, (0, terms.shape[1]))
                if _information(Design(*wider, groups)) < _LEAST_WITHIN_BATCHES * adjusted:
                    with_batch.append(about)
    if with_covariates:
        found.append(
            f"No estimate can be made of {listed(dict.fromkeys(with_covariates))}, which cannot "
            f"be told from {listed(layout.contrast.adjust)}. Take the column out of `adjust`."
        )
    if with_batch:
        found.append(
            f"The batch, `{batch}`, is confounded with {listed(dict.fromkeys(with_batch))}: the "
            "samples that are compared were all or mostly measured in different batches, so a "
            "finding may come from the batch. Where some batches hold both sides, add "
            f"`adjust: [{batch}]`."
        )
    return found


def _information(design: Design) -> float:
    """One over the effect's variance with patients of variance 1; 0 if it cannot be estimated."""
    share = design.effect @ np.linalg.pinv(design.matrix, rcond=1e-9)
    known = np.allclose(share @ design.matrix, design.effect, atol=1e-6)
    return float(1 / (share @ share)) if known else 0.0
