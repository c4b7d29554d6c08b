"""What was checked and what could not be, so that a study with no warning says what that means."""

from typing import NamedTuple

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient
from skewgate.diagnostics.findings import Kind
from skewgate.report.attention import DESIGN, REALIGNED, UNDECLARED, Concern
from skewgate.study.findings import counted


class Check(NamedTuple):
    """`state` is passed, warned or skipped."""

    title: str
    looks_for: str
    result: str
    state: str


def checked(
    study: StudySummary, visits: list[Visit], concerns: list[Concern], has_atlas: bool
) -> list[Check]:
    def check(title: str, looks_for: str, causes: list[str], among: str, unless: str = "") -> Check:
        """`causes` are kinds of finding or titles of concerns. `unless` is why it did not run."""
        own = [each for each in concerns if (each.kind or each.title) in causes]
        samples = {sample for each in own for sample in each.samples}
        if own:
            where = f", in {counted(len(samples), 'sample')}" * bool(samples)
            return Check(title, looks_for, counted(len(own), "warning") + where, "warned")
        if unless:
            return Check(title, looks_for, f"Not checked: {unless}", "skipped")
        return Check(title, looks_for, f"No warning, in {among}", "passed")

    everyone, patients = counted(len(visits), "sample"), len(by_patient(visits))
    found = sum(visit.texts("threshold_source").count("found") for visit in visits)
    contrasts = counted(len(study.layouts), "contrast")
    no_contrast = "the study has no contrast" * (not study.layouts)
    no_tree = "the study has no tree" * (not has_atlas)
    batch = study.column("batch")
    checks = [
        check(
            "Files",
            "wrong transforms or compensation, constant or copied markers, extreme values, and "
            "heavy losses in cleaning",
            [Kind.INPUT],
            everyone,
        ),
        check(
            "Swapped tubes",
            "a sample whose populations conflict with those of the patient’s earlier ones. A swap "
            "between samples that are alike, such as one patient’s own tubes, cannot be seen",
            [Kind.CONFLICT],
            counted(len(visits) - patients, "later sample"),
            "no patient has a second sample" * (len(visits) == patients),
        ),
        check(
            "Failed stains",
            "a clustered marker that is lost or lies far from the other samples’, and cells like "
            "no other patient’s. State markers are not checked",
            [Kind.ATLAS_FIT],
            everyone,
            no_tree or "there is one sample" * (len(visits) == 1),
        ),
        check(
            "Thresholds",
            "a phenotype’s threshold that divides nothing, halves another lineage, or is unlike "
            "the other samples’",
            [Kind.DOUBTFUL_THRESHOLD, Kind.SINGLE_MODE],
            counted(found, "threshold"),
            "no phenotype uses one that was found" * (not found),
        ),
        check(
            "Design",
            "patients who are left out, dropouts, and covariates that are confounded with a "
            "contrast" + f", or the batch ({batch})" * bool(batch),
            [DESIGN],
            contrasts,
            no_contrast,
        ),
        *(
            []
            if batch
            else [check("Batch", "a batch that follows a contrast", [], "", "no `batch` is named")]
        ),
        check(
            "Alignment",
            "a clustered marker whose alignment follows a contrast, and so may hide a change",
            [REALIGNED],
            contrasts,
            no_tree
            or no_contrast
            or "survival has no such test" * all(x.contrast.until for x in study.layouts),
        ),
        check(
            "Convergence",
            "a warm-up that ended too soon, and too few draws",
            [Kind.UNSETTLED_PROPORTIONS, Kind.UNSETTLED_COMPONENTS],
            everyone,
        ),
    ]
    if compared := study.undeclared.checked:
        looks_for = "settings of the files that follow a contrast. " + "; ".join(
            f"{title}: {verdict}" for title, verdict in compared.items()
        )
        unknown = all(verdict.startswith("not recorded") for verdict in compared.values())
        reason = no_contrast or "the files record no settings" * unknown
        checks.insert(-2, check("Undeclared batches", looks_for, [UNDECLARED], contrasts, reason))
    return checks
