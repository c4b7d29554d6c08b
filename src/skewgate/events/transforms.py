"""The scales on which markers are clustered."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

TRANSFORM_PARAMETERS: dict[str, tuple[str, ...]] = {
    "none": (),
    "log": (),
    "arcsinh": ("cofactor",),
    "logicle": ("t", "w", "m", "a"),
}

# Beyond this FlowUtils' root finder gives up, and answers -1.
_LOGICLE_REACH = 1e38


@dataclass(frozen=True)
class Transform:
    """A rising map from the instrument's units. Logicle's t, w, m and a are Gating-ML's."""

    kind: Literal["none", "log", "arcsinh", "logicle"] = "none"
    cofactor: float = 5.0
    t: float = 262144.0
    w: float = 0.5
    m: float = 4.5
    a: float = 0.0

    def forward(self, values: ArrayLike) -> NDArray[np.float64]:
        """Transformed units. The logarithm of zero or less is minus infinity."""
        values = np.asarray(values, dtype=np.float64)
        if self.kind == "log":
            with np.errstate(divide="ignore"):
                return np.log10(np.maximum(values, 0.0))
        if self.kind == "arcsinh":
            return np.arcsinh(values / self.cofactor)
        if self.kind == "logicle":
            return self._logicle(values, "logicle")
        return values

    def inverse(self, values: ArrayLike) -> NDArray[np.float64]:
        """The instrument's units."""
        values = np.asarray(values, dtype=np.float64)
        with np.errstate(over="ignore"):
            if self.kind == "log":
                return 10.0**values
            if self.kind == "arcsinh":
                return np.sinh(values) * self.cofactor
        if self.kind == "logicle":
            return self._logicle(values, "logicle_inverse")
        return values

    def spec(self) -> dict[str, Any]:
        """The transform as a study file would give it."""
        return {"kind": self.kind} | {
            name: float(getattr(self, name)) for name in TRANSFORM_PARAMETERS[self.kind]
        }

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> Self:
        """The transform that `spec` describes."""
        return cls(**spec)

    def __str__(self) -> str:
        spec = self.spec()
        parameters = "".join(f", {name}: {spec[name]:.10g}" for name in spec if name != "kind")
        return f"{{kind: {self.kind}{parameters}}}" if parameters else self.kind

    def _logicle(self, values: NDArray[np.float64], direction: str) -> NDArray[np.float64]:
        from flowutils import transforms

        finite = np.isfinite(values)
        result = values.copy()
        if finite.any():
            within = np.clip(values[finite], -_LOGICLE_REACH, _LOGICLE_REACH)
            convert = getattr(transforms, direction)
            result[finite] = convert(within, None, t=self.t, m=self.m, w=self.w, a=self.a)
        return result
