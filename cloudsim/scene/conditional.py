"""One field drawn from the other: step 11 of Prigarin and Marshak (2009)."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.ensemble.production import Order, Production
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import DataError, require_choice
from cloudsim.field import Array, Field, as_cloud_map
from cloudsim.labelled import Orientation, as_field, paired_fields
from cloudsim.refine import check_effort
from cloudsim.refine.smoothness import on_scale
from cloudsim.scene.joint import JointDistribution, bin_index, nearest_filled
from cloudsim.scene.productions import conditional_production
from cloudsim.water import optical_depth_field
from cloudsim.wording import counted

if TYPE_CHECKING:
    from cloudsim.refine.relief import Relief


@dataclass(frozen=True, eq=False)
class ConditionalModel:
    """Draws h for a field of tau or, with given="h", tau for a field of h.

    Each cloudy pixel takes the value of a random observed pixel in the same bin of the given
    variable. That is a draw from the conditional matrix (eq. 13), followed by a draw from the
    values observed in the chosen cell. Pixels are independent, so the result is noisier than a scene.

    Args:
        refine: deal out each bin's observed values so that the field is as smooth as the scene's.
        effort: how hard to refine. Time grows in proportion.
        periodic: whether the given fields wrap, so that a refined one must too.
    """

    joint: JointDistribution
    _: KW_ONLY
    given: str = "tau"
    refine: bool = False
    effort: float = 1.0
    periodic: bool = False

    _edges: Array = field(init=False, repr=False)
    _values: Array = field(init=False, repr=False)  # one per observed pixel, sorted within each bin
    _starts: Array = field(init=False, repr=False)
    _sizes: Array = field(init=False, repr=False)

    stream: ClassVar[str] = "xy-sim"

    def __post_init__(self) -> None:
        require_choice("given", self.given, ("tau", "h"))
        check_effort(self.effort, self.refine)
        joint = self.joint
        known, drawn, edges = joint.variables(self.given)
        counts = np.where(known > 0, joint.counts, 0)  # a given height of 0 is clear sky
        bins = bin_index(known, edges)
        order = np.lexsort((drawn, bins))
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
        """The other variable wherever `given` is positive, and 0 elsewhere, as float32, laid out as `given` is."""
        orientation = Orientation.of(given)
        known = as_field(given)
        known = optical_depth_field(known) if self.given == "tau" else known
        return orientation.undo(self._draw(rng, as_cloud_map(known, self.given)))

    def _draw(self, rng: np.random.Generator, known: Array) -> Array:
        if missing := int(np.count_nonzero(np.isnan(known))):
            raise DataError(
                f"{self.given} has {counted(missing, 'missing pixel')}, which a member cannot hold; "
                "fill them, or give members made by synth-tau"
            )
        cloudy = known > 0
        bins = bin_index(known[cloudy], self._edges)
        drawn = np.zeros(known.shape, np.float32)
        if not self.refine:
            drawn[cloudy] = self._values[self._starts[bins] + rng.integers(self._sizes[bins])]
        elif bins.size:
            # Each bin gets its observed values at evenly spaced ranks, so its distribution is all but exact.
            bins, counts = np.sort(bins), np.bincount(bins, minlength=self._sizes.size)
            shares = (np.arange(bins.size) - np.searchsorted(bins, bins) + rng.random(counts.size)[bins]) / counts[bins]
            values = self._values[self._starts[bins] + (shares * self._sizes[bins]).astype(np.intp)]
            drawn.flat[self._relief(known).arrange(on_scale(values, self._drawn), rng, self.effort)] = values
        return drawn

    def misfit(self, given: ArrayLike | Field, drawn: ArrayLike) -> float:
        """What refinement lowers: the RMS log ratio of the drawn field's variograms within cloud to the scene's."""
        known, other = paired_fields(given, drawn)
        relief = self._relief(as_cloud_map(known, self.given))
        return relief.misfit(on_scale(as_cloud_map(other, "the field"), self._drawn))

    @property
    def given_role(self) -> str:
        return self.given

    def transformation(self, given: Stack, order: Order) -> Production:
        wraps = self.periodic or bool(given.grid.periodic)
        return conditional_production(self if wraps == self.periodic else replace(self, periodic=wraps), given, order)

    @property
    def _drawn(self) -> str:
        return "h" if self.given == "tau" else "tau"

    def _relief(self, known: Array) -> "Relief":
        from cloudsim.refine.relief import Relief  # compiles, so only when it is needed

        classes = np.where(known > 0, bin_index(known, self._edges), -1)
        table = self.joint.h_smoothness if self.given == "tau" else self.joint.tau_smoothness
        return Relief(self.joint.lags, table, classes, self.joint.expected(self.given, known), self.periodic)
