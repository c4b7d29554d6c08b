"""What sets each type apart from the rest of the study, and the tree of the types."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning

_MOST_TERMS = 5
_FAR_FROM_ZERO = 6.0  # deviations at which a marker's single level is positive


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
    columns = zip(types.centre.T, types.spread.T, strict=True)
    return np.array([_threshold(centre, spread, types.weight) for centre, spread in columns])


def describe(
    groups: Profiles,
    types: Profiles,
    members: np.ndarray,
    thresholds: np.ndarray,
    markers: list[str],
) -> list[str]:
    """A few signed markers for each group of types, which rule out the types outside it."""
    positive = types.centre > thresholds
    described = []
    for centre, spread, inside in zip(groups.centre, groups.spread, members, strict=True):
        sign = centre > thresholds
        agreed = types.share[inside] @ (positive[inside] == sign) >= 0.9 * types.share[inside].sum()
        clear = np.minimum(np.abs(centre - thresholds) / spread, 2) * agreed
        # People name cells by what they have, before what they lack.
        worth, left = clear * np.where(sign, 1, 0.3), types.weight * ~inside
        chosen: list[int] = []
        while len(chosen) < _MOST_TERMS and (gains := left @ (positive != sign) * worth).max() > 0:
            chosen.append(int(gains.argmax()))
            left = left * (positive[:, chosen[-1]] == sign[chosen[-1]])
        if not inside.all():
            others = [
                j
                for j in np.argsort(-clear).tolist()
                if sign[j] and clear[j] >= 1 and not positive[:, j].all()
            ]
            chosen = list(dict.fromkeys(chosen + others))[:_MOST_TERMS]
        terms = {j: "+" if sign[j] else "-" for j in sorted(chosen, key=lambda j: (not sign[j], j))}
        if left.any() and inside.sum() == 1:  # signs do not tell it from these, so levels must
            gaps = (centre - types.centre[left.argmax()]) / (spread + types.spread[left.argmax()])
            terms[int(np.abs(gaps).argmax())] = "hi" if gaps.max() >= -gaps.min() else "lo"
        described.append(" ".join(markers[j] + term for j, term in terms.items()) or "all cells")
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


def _threshold(centre: np.ndarray, spread: np.ndarray, weight: np.ndarray) -> float:
    order = np.argsort(centre, kind="stable")
    centre, spread, weight = centre[order], spread[order], weight[order]
    if len(centre) > 1:
        below, sums = np.cumsum(weight)[:-1], np.cumsum(weight * centre)[:-1]
        above = weight.sum() - below
        low, high = sums / below, (weight @ centre - sums) / above
        cut = int((np.sqrt(below * above) * (high - low) ** 2).argmax())
        if high[cut] - low[cut] >= tuning.TWO_LEVELS * np.median(spread):
            return float(low[cut] + high[cut]) / 2
    return -np.inf if np.median(centre / spread) > _FAR_FROM_ZERO else np.inf
