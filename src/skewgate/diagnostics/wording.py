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
