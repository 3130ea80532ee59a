"""Single members of the cascades against theory, over the whole range of their parameters."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import stats
from support import assert_mean, boxes, universal_k

from cloudsim import (
    AlphaModel,
    BetaModel,
    BoundedCascade,
    CascadeZoom,
    CloudsimWarning,
    ContinuousCascade,
    PModel,
    UniversalCascade,
    draw_members,
    member_rng,
)

pytestmark = pytest.mark.slow

SHAPES = [(4096,), (64, 64), (4, 1024), (256, 16), (16, 16, 16), (4, 64, 64)]
CASES = list(enumerate(3 * SHAPES))
LIMIT = 5  # standard errors, among some thousands of comparisons


def members(model, seed, count=4):
    return np.array(list(draw_members(model, seed=seed, count=count, jobs=1)), float)


def siblings(field, branching=2):
    """Pairs of neighbours with one parent."""
    pairs = field.reshape(-1, branching)
    return pairs[:, 0], pairs[:, 1]


def assert_binomial(successes, trials, chance):
    assert trials == 0 or stats.binomtest(int(successes), int(trials), chance).pvalue > 1e-6


@pytest.mark.parametrize(("case", "shape"), CASES)
def test_a_bounded_member_has_its_mean_square_at_every_scale(case, shape):
    f, c = np.random.default_rng([3, case]).uniform(0, 1, 2)
    fields, steps = members(BoundedCascade(shape=shape, f=f, c=c), case), int(np.log2(min(shape)))
    for step in range(steps + 1):
        expected = np.prod(1 + (f * c ** np.arange(step)) ** 2) ** len(shape)
        squares = boxes(fields, 2 ** (steps - step)).reshape(4, -1) ** 2
        np.testing.assert_allclose(squares.mean(axis=1), expected, rtol=1e-5)


@pytest.mark.parametrize("branching", [2, 4])
@pytest.mark.parametrize(("case", "shape"), CASES)
def test_a_microcanonical_member_has_its_moments_at_every_scale(case, shape, branching):
    rng, children = np.random.default_rng([4, case]), branching ** len(shape)
    share, alpha, p = rng.integers(1, children) / children, np.exp(rng.uniform(0, 3)), rng.random()
    options = {"shape": shape, "branching": branching, "microcanonical": True}
    codimension = -np.log(share) / np.log(branching)
    for model, chance, strong in (
        (BetaModel(codimension=codimension, **options), share, 1 / share),
        (AlphaModel(codimension=codimension, alpha=alpha, **options), share, share ** (-1 / alpha)),
        (PModel(p=p, **options), 0.5, 2 * p),
    ):
        square = chance * strong**2 + (1 - chance * strong) ** 2 / (1 - chance)
        fields, steps = members(model, case), round(np.log(min(shape)) / np.log(branching))
        for step in range(steps + 1):
            squares = boxes(fields, branching ** (steps - step)).reshape(4, -1) ** 2
            np.testing.assert_allclose(squares.mean(axis=1), square**step, rtol=1e-5)


@pytest.mark.parametrize(("case", "shape"), CASES)
def test_a_canonical_two_state_member_picks_its_children_by_chance(case, shape):
    rng = np.random.default_rng([5, case])
    codimension, alpha = len(shape) * rng.random() ** 2, np.exp(rng.uniform(0.05, 3))
    share = 2**-codimension
    model = AlphaModel(shape=shape, codimension=codimension, alpha=alpha)
    fields = members(model, case, 200)
    for field in fields[:4]:
        first, second = siblings(field)
        assert_binomial(np.count_nonzero(first != second), first.size, 2 * share * (1 - share))
    assert_mean(np.log(fields).reshape(200, -1).mean(axis=1), np.log2(min(shape)) * mean_log(share, alpha), LIMIT)
    model = BetaModel(shape=shape, codimension=codimension)
    for field in members(model, case):
        first, second = siblings(field)
        assert_binomial(np.count_nonzero(second[first > 0]), np.count_nonzero(first), share)
        assert bool(model.doubt(field)) == (field.mean() < 1e-3)


def mean_log(share, alpha):
    strong = share ** (-1 / alpha)
    return share * np.log(strong) + (1 - share) * np.log((1 - share * strong) / (1 - share))


def stable_scale(alpha):
    """-ln of the characteristic function at 1, of the difference between two weights with C1 ln λ = 1."""
    return np.pi if alpha == 1 else 2 * abs(np.cos(np.pi * alpha / 2) / (alpha - 1))


@pytest.mark.parametrize(("case", "shape"), CASES)
def test_a_universal_member_has_stable_steps_between_siblings(case, shape):
    rng = np.random.default_rng([6, case])
    alpha, c1 = [1, 2, *rng.uniform(0.05, 2, len(CASES))][case], len(shape) * rng.random() ** 3
    model = UniversalCascade(shape=shape, alpha=alpha, c1=c1)
    for field in members(model, case):
        assert np.isfinite(field).all()
        first, second = siblings(field)
        # Given that one is of ordinary size, its sibling is out of range only where its weight is next to 0.
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.log(first / second)[np.maximum(first, second) > 1e-20]
        if steps.size > 200 and alpha * np.log(50) > np.log(30 * c1):
            waves = np.where(np.isfinite(steps), np.cos(np.nan_to_num(steps, posinf=0, neginf=0)), 0)
            expected, double = np.exp(-stable_scale(alpha) * c1 * np.log(2) * np.array([1, 2**alpha]))
            error = np.sqrt(((1 + double) / 2 - expected**2) / waves.size)
            assert abs(waves.mean() - expected) < LIMIT * error + 4 / waves.size  # or a few jumps, where they are rare


def assert_scaling(fields, sizes, alpha, c1, bias):
    """Members' moments of order 1/2 fall as K says: each within its chance, and all together within theirs."""
    fine, coarse = (np.sqrt(boxes(fields, size)).reshape(len(fields), -1).mean(axis=1) for size in sizes)
    k, span = universal_k(0.5, alpha, c1), np.log(sizes[1] / sizes[0])
    excess, allowed = fine - coarse * np.exp(k * span), bias * abs(k) * span * fine
    assert abs(excess.mean()) < allowed.mean() + 4 * excess.std(ddof=1) / np.sqrt(len(fields))
    for member in range(len(fields)):
        assert abs(excess[member]) < allowed[member] + 2 * LIMIT * np.delete(excess, member).std(ddof=1)


CONTINUOUS = list(itertools.product([(16384,), (256, 256), (160, 600), (1, 512), (48, 48, 48), (2, 64, 64)], range(6)))


@pytest.mark.parametrize(("shape", "case"), CONTINUOUS)
def test_a_continuous_member_scales_at_fine_and_coarse_scales_or_is_called_empty(shape, case):
    rng = np.random.default_rng([7, case, *shape])
    most_c1 = len(shape) if min(shape) > 2 else 0.3  # beyond, a row all but misses the flux
    alpha, c1 = rng.uniform(case, case + 1) / 3, most_c1 * np.exp(rng.uniform(np.log(0.005), 0))
    periodic = min(shape) > 2 and (len(shape) == 3 or rng.random() < 0.5)
    model = ContinuousCascade(shape=shape, alpha=alpha, c1=c1, periodic=periodic)
    fields = members(model, case, 16)
    assert 0 <= fields.min() <= fields.max() < np.inf
    full = np.array([model.doubt(field) is None for field in fields])
    assert (fields[full].reshape(full.sum(), fields[0].size).mean(axis=1) >= 1e-3).all()
    if min(shape) <= 2:  # a slab has no large cubes, so it is measured along one row
        fields = fields.reshape(16, -1, shape[-1])[:, 0]
    finest = 2 if alpha > 1 and min(shape) > 2 else 4  # the manual says why
    for sizes in ((finest, 2 * finest), (4, min(fields.shape[1:]) // 4)):
        assert_scaling(fields, sizes, alpha, c1, bias=0.15)


@pytest.mark.parametrize(("shape", "case"), [(shape, case) for shape, case in CONTINUOUS if case % 2])
def test_a_filtered_member_is_its_flux_filtered(shape, case):
    rng = np.random.default_rng([8, case, *shape])
    hurst, power = rng.uniform(0.01, min(len(shape), 2) * 0.95), np.exp(rng.uniform(np.log(0.1), np.log(3)))
    options = {"shape": shape, "alpha": rng.uniform(1, 2), "c1": 0.05, "periodic": True}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CloudsimWarning)
        flux, field = (
            members(ContinuousCascade(**options, **more), case, 1)[0] for more in ({}, {"hurst": hurst, "power": power})
        )
    assert field.mean() == pytest.approx((flux**power).mean(), rel=1e-4)
    if not caught:  # of a thin grid, or of rounding
        modes = [(0,) * (len(shape) - 1) + (shape[-1] // part,) for part in (8, 4)]
        gains = [abs(np.fft.rfftn(field)[mode] / np.fft.rfftn(flux**power)[mode]) for mode in modes]
        assert np.log(gains[0] / gains[1]) / np.log(modes[1][-1] / modes[0][-1]) == pytest.approx(hurst, abs=0.1)


@pytest.mark.parametrize(("shape", "case"), [(shape, case) for shape, case in CONTINUOUS if min(shape) > 2])
def test_a_zoomed_member_scales_at_its_new_scales(shape, case):
    rng = np.random.default_rng([9, case, *shape])
    alpha, c1 = rng.uniform(case, case + 1) / 3, len(shape) * np.exp(rng.uniform(np.log(0.005), np.log(0.3)))
    factor = int(rng.integers(4, 7 if len(shape) == 3 else 20))
    shape = (32, 32, 32) if len(shape) == 3 else shape
    zoom = CascadeZoom(shape=shape, alpha=alpha, c1=c1, factor=factor)
    fluxes = members(ContinuousCascade(shape=shape, alpha=alpha, c1=c1, periodic=True), case, 12)
    fields = np.array([zoom.draw(member_rng(zoom, case, k), flux) for k, flux in enumerate(fluxes)], float)
    assert 0 <= fields.min() <= fields.max() < np.inf
    for sizes in ((1, 2), (2, 8)):
        assert_scaling(fields, sizes, alpha, c1, bias=0.1 if alpha >= 1.5 else 0.3)
