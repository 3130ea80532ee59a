"""What `Fill` and `Downscale` have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cloudsim.conditioned.maps import COMPANIONS, Map, Maps
from cloudsim.field import CLOUDY, MARKS, Array, check_height_is
from cloudsim.refine import check_effort

Drawer = Callable[[np.random.Generator], dict[str, Array]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditioned(ABC):
    periodic: bool = False
    effort: float = 1.0
    height_is: str | None = None
    height_units: str | None = None

    stream: ClassVar[str]
    given_role: ClassVar[str] = "tau"
    beside_roles: ClassVar[tuple[str, ...]] = (*COMPANIONS, CLOUDY, *MARKS.values())

    def __post_init__(self) -> None:
        check_effort(self.effort, refine=True)
        check_height_is(self.height_is)

    def draw(
        self,
        rng: np.random.Generator,
        tau: Map,
        height: Map | None = None,
        reff: Map | None = None,
        cloudy: Map | None = None,
    ) -> dict[str, Array]:
        """One member of a scene in which NaN is missing: "tau", and "h" and "reff" if they are given.

        `cloudy` marks pixels that must become cloud if they are missing.
        """
        maps = Maps.of(tau, height, reff, cloudy)
        self._check(maps)
        return self._prepare(maps, self.periodic)(rng)

    def _check(self, maps: Maps) -> None:
        maps.require_enough()

    @abstractmethod
    def _prepare(self, maps: Maps, periodic: bool) -> Drawer:
        """Learn all that the members of one scene share."""
