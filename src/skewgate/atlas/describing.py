"""What sets each type apart from the rest of the study, and the tree of the types."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning

_MOST_TERMS, _MOST_LEVELS = 5, 2
_AGREED = 0.9  # of a lineage's cells must lie in types that have its sign
_USUAL = 0.65  # a marker that more of the types have, such as CD45, is named only where it decides
_NEGLIGIBLE = 0.05  # of two types with the same signs, one this much rarer alone gets a level
_LOWEST = 0.03  # of the cells: a type below them is over-compensated, and no level of its own
_FAR_FROM_ZERO = 6.0  # deviations at which a level may be positive


class Profiles(NamedTuple):
    """Types in a typical sample: `centre` and `spread` are types × markers, as transformed."""

    centre: np.ndarray
    spread: np.ndarray
    share: np.ndarray

    def merged(self, group: np.ndarray) -> "Profiles":
        """The profiles of the groups to which `group` assigns the types."""
        return self.pooled(group == np.arange(group.max() + 1)[:, None])

    def pooled(self, members: np.ndarray) -> "Profiles":
        """One profile for each row of `members`, which is groups × types."""
        weight = members * (self.share + 1e-12)
        share = weight.sum(axis=1)
        centre = weight @ self.centre / share[:, None]
        squares = self.spread**2 + (self.centre - centre[:, None]) ** 2
        spread = np.sqrt(np.einsum("gk,gkd->gd", weight, squares) / share[:, None])
        return Profiles(centre, spread, share)

    @property
    def weight(self) -> np.ndarray:
        """Large types count for more, but not so much that they drown the rare."""
        return self.share**0.25


def find_thresholds(types: Profiles) -> np.ndarray:
    """For each marker, the cut that best parts the types into two levels.

    A marker with one level gets minus infinity if that is positive, and infinity if not.
    """
    floor = np.quantile(types.centre, _LOWEST, axis=0, weights=types.share, method="inverted_cdf")
    columns = zip(np.maximum(types.centre, floor).T, types.spread.T, strict=True)
    return np.array([_threshold(centre, spread, types.weight) for centre, spread in columns])


def describe(
    types: Profiles, members: np.ndarray, thresholds: np.ndarray, markers: list[str]
) -> list[str]:
    """A few signed markers for each row of `members` (groups × types) that set that group apart."""
    described = []
    for inside in members:
        terms = {} if inside.all() else _terms(types, inside, thresholds)
        order = sorted(terms, key=lambda j: (terms[j] == "-", j))
        text = " ".join(markers[j] + terms[j] for j in order)
        described.append(text or ("all cells" if inside.all() else "mixed"))
    return described


def grow_tree(types: Profiles) -> np.ndarray:
    """The joins of the types, in SciPy's linkage format. Each marker counts by its range."""
    from scipy.cluster.hierarchy import linkage

    if len(types.share) < 2:
        return np.zeros((0, 4))
    reach = np.ptp(types.centre, axis=0) + np.median(types.spread, axis=0)
    return linkage(types.centre / reach, "ward")


def lineage_members(tree: np.ndarray) -> np.ndarray:
    """Which types lie under each join, as joins × types."""
    members = list(np.eye(len(tree) + 1, dtype=bool))
    for left, right in tree[:, :2].astype(int):
        members.append(members[left] | members[right])
    return np.array(members)[len(tree) + 1 :]


def _terms(types: Profiles, inside: np.ndarray, thresholds: np.ndarray) -> dict[int, str]:
    """Signs that rule out the other types, then levels where signs cannot, then plain positives."""
    centre, spread, _ = (part[0] for part in types.pooled(inside[None]))
    positive, sign = types.centre > thresholds, centre > thresholds
    agreed = types.share[inside] @ (positive[inside] == sign) >= _AGREED * types.share[inside].sum()
    clear = np.minimum(np.abs(centre - thresholds) / spread, 2) * agreed
    # People name cells by what they have, before what they lack.
    worth, left = clear * np.where(sign, 1, 0.3), types.weight * ~inside
    terms: dict[int, str] = {}
    while len(terms) < _MOST_TERMS and (gains := left @ (positive != sign) * worth).max() > 0:
        best = int(gains.argmax())
        terms[best] = "+" if sign[best] else "-"
        left = left * (positive[:, best] == sign[best])
    gaps = (centre - types.centre) / (spread + types.spread)
    left = left * (types.share > _NEGLIGIBLE * types.share[inside].sum())
    for _ in range(_MOST_LEVELS if inside.sum() == 1 else 0):
        if left.any():
            gap = gaps[left.argmax()]
            best = int(np.abs(gap).argmax())
            rarer = types.share[inside].sum() < types.share[left.argmax()]
            negative = np.isfinite(thresholds[best]) and not sign[best]
            higher, lower = ("dim", "--" if rarer else "-") if negative else ("hi", "lo")
            terms[best] = higher if gap[best] > 0 else lower
            left = left * (gaps[:, best] * np.sign(gap[best]) < min(abs(gap[best]), 1))
    telling = sign & (clear >= 1) & (types.weight @ positive < _USUAL * types.weight.sum())
    for j in np.argsort(-clear, kind="stable").tolist():
        if telling[j] and len(terms) < _MOST_TERMS:
            terms.setdefault(j, "+")
    return terms


def _threshold(centre: np.ndarray, spread: np.ndarray, weight: np.ndarray) -> float:
    order = np.argsort(centre, kind="stable")
    centre, spread, weight = centre[order], spread[order], weight[order]
    if len(centre) > 1:
        below, sums = np.cumsum(weight)[:-1], np.cumsum(weight * centre)[:-1]
        above = weight.sum() - below
        low, high = sums / below, (weight @ centre - sums) / above
        cut = int((np.sqrt(below * above) * (high - low) ** 2).argmax())
        bright = low[cut] > _FAR_FROM_ZERO * np.median(spread)
        needed = tuning.TWO_BRIGHT_LEVELS if bright else tuning.TWO_LEVELS
        # In mass cytometry the positives spread widely, and say little of the negatives' noise.
        noise = min(np.median(spread), np.average(spread[: cut + 1], weights=weight[: cut + 1]))
        if high[cut] - low[cut] >= needed * noise:
            return float(low[cut] + high[cut]) / 2
    return -np.inf if np.median(centre / spread) > _FAR_FROM_ZERO else np.inf
