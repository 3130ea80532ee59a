"""Ensembles: their seeds, their members as read or to be made, and the one runner that works through them."""

from collections.abc import Iterator

from cloudsim.ensemble.pools import map_in_order, with_spare_cpus
from cloudsim.ensemble.resources import worker_count
from cloudsim.ensemble.seeds import MAX_SEED, Generator, member_numbers, member_rng
from cloudsim.errors import require_count
from cloudsim.field import Array

__all__ = ["draw_members", "member_rng"]


def draw_members(
    model: Generator, *, seed: int, count: int = 1, first: int = 0, jobs: int | None = None
) -> Iterator[Array]:
    """Yield members `first` to `first + count - 1`, the same that the command line writes.

    A member depends on the model, the seed and its number alone. `jobs` defaults to the usable CPUs.
    """
    require_count("seed", seed, 0, MAX_SEED)
    numbers, workers = member_numbers(first, count), min(worker_count(jobs, model.working_bytes), count)

    def draw(number: int) -> Array:
        return model.draw(member_rng(model, seed, number))

    return map_in_order(with_spare_cpus(draw, jobs, workers), numbers, workers)
