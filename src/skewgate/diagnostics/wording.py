"""Each kind of finding, put into words."""

from skewgate.diagnostics.findings import Finding, Kind


def conflict() -> Finding:
    message = (
        "This sample conflicts with the patient's earlier visits, or with the reference that "
        "it starts from. Check for a swapped tube, a failed stain or changed settings; mark it "
        "in the sheet's exclude column if it is bad."
    )
    return Finding(Kind.CONFLICT, "", message)


# What follows a marker's name, by the stored reason.
THRESHOLD_DOUBTS = {
    "no divide": "shows no divide between negative and positive cells",
    "unclear side": "has a single mode, which could be negative or positive",
    "unlike the earlier sample": "does not divide as in the patient's earlier sample",
    "missing": "does not divide as it does in other patients",
    "unlike the other patients": "has a threshold unlike the other patients'",
    "unlike the study": "has its valley elsewhere than the study's cut",
    "halves another lineage": "is cut through the middle of a large population of another lineage",
}


def doubtful_threshold(marker: str, doubt: str) -> Finding:
    message = (
        f"{marker} {THRESHOLD_DOUBTS[doubt]}, so the phenotypes that use it are in doubt. "
        "Give its threshold under thresholds."
    )
    return Finding(Kind.DOUBTFUL_THRESHOLD, f"{marker} {doubt}", message)


def single_mode(marker: str, positive: bool) -> Finding:
    side = "positive" if positive else "negative"
    message = (
        f"{marker} has a single mode, so every cell counts as {side}. "
        "Give its threshold under thresholds if that is wrong."
    )
    return Finding(Kind.SINGLE_MODE, f"{marker} {side}", message)


def short_warmup() -> Finding:
    message = (
        "Not converged: the fit was still improving when its warm-up ended. Under sampler, leave "
        "out warmup and later_warmup, so that it runs until it settles, or set them higher."
    )
    return Finding(Kind.UNSETTLED_PROPORTIONS, "warm-up", message)


def few_draws(draws: int) -> Finding:
    message = f"Not converged: {draws} draws are too few for intervals. Raise sampler: draws."
    return Finding(Kind.UNSETTLED_PROPORTIONS, "draws", message)
