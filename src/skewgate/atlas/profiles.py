"""Where groups of cells lie, marker by marker."""

from typing import NamedTuple

import numpy as np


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
