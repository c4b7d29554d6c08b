"""Each kind of finding, put into words."""

from skewgate.diagnostics.findings import Finding, Kind

_MORE_SWEEPS = "Raise sampler: warmup, later_warmup and thin"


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


def unsettled_components(quantity: str, rhat: float, ess: float) -> Finding:
    message = (
        f"Not converged in {quantity} (R-hat {rhat:.2f}, ESS {ess:.0f}), though the proportions "
        f"agree. {_MORE_SWEEPS} if you need the components themselves."
    )
    return Finding(Kind.UNSETTLED_COMPONENTS, "", message)


def unsettled_proportion(name: str, low: float, high: float, rhat: float, ess: float) -> Finding:
    message = (
        f"Not converged: the chains put {name} between {low:.3g} % and {high:.3g} % "
        f"(R-hat {rhat:.2f}, ESS {ess:.0f}). {_MORE_SWEEPS}; if the gap stays, "
        "raise chains, so that the interval spans it."
    )
    return Finding(Kind.UNSETTLED_PROPORTIONS, "", message)
