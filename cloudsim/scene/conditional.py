"""One field drawn from the other: step 11 of Prigarin and Marshak (2009)."""

from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.errors import DataError, require_choice
from cloudsim.field import Array, Field, as_cloud_map
from cloudsim.scene.joint import JointDistribution, bin_index, nearest_filled
from cloudsim.wording import counted


@dataclass(frozen=True, eq=False)
class ConditionalModel:
    """Draws h for a field of tau or, with given="h", tau for a field of h.

    Each cloudy pixel takes the value of a random observed pixel in the same bin of the given
    variable. That is a draw from the conditional matrix (eq. 13), followed by a draw from the
    values observed in the chosen cell. Pixels are independent, so the result is noisier than a scene.
    """

    joint: JointDistribution
    _: KW_ONLY
    given: str = "tau"

    _edges: Array = field(init=False, repr=False)
    _values: Array = field(init=False, repr=False)  # one per observed pixel, grouped by bin
    _starts: Array = field(init=False, repr=False)
    _sizes: Array = field(init=False, repr=False)

    stream: ClassVar[str] = "xy-sim"

    def __post_init__(self) -> None:
        require_choice("given", self.given, ("tau", "h"))
        joint = self.joint
        known, drawn, edges = (
            (joint.tau, joint.h, joint.tau_edges) if self.given == "tau" else (joint.h, joint.tau, joint.h_edges)
        )
        counts = np.where(known > 0, joint.counts, 0)  # a given height of 0 is clear sky
        bins = bin_index(known, edges)
        order = np.argsort(bins, kind="stable")
        sizes = np.bincount(bins, counts, edges.size - 1).astype(np.intp)
        lender = nearest_filled(sizes)
        object.__setattr__(self, "_edges", edges)
        object.__setattr__(self, "_values", np.repeat(drawn[order], counts[order]))
        object.__setattr__(self, "_starts", (np.cumsum(sizes) - sizes)[lender])
        object.__setattr__(self, "_sizes", sizes[lender])

    @property
    def observed_range(self) -> tuple[float, float]:
        """The least and greatest given value in the scene. Values outside use the nearest bin."""
        return float(self._edges[0]), float(self._edges[-1])

    def draw(self, rng: np.random.Generator, given: ArrayLike | Field) -> Array:
        """The other variable wherever `given` is positive, and 0 elsewhere, as float32."""
        known = as_cloud_map(given, self.given)
        if missing := int(np.count_nonzero(np.isnan(known))):
            raise DataError(
                f"{self.given} has {counted(missing, 'missing pixel')}, which a member cannot hold; "
                "fill them, or give members made by synth-tau"
            )
        cloudy = known > 0
        bins = bin_index(known[cloudy], self._edges)
        drawn = np.zeros(known.shape, np.float32)
        drawn[cloudy] = self._values[self._starts[bins] + rng.integers(self._sizes[bins])]
        return drawn
