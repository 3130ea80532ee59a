import numpy as np
import pytest
from support import assert_mean, attributes, boxes, read, universal_k

from cloudsim import CascadeZoom, ContinuousCascade, draw_members, member_rng

Q = np.array([0.25, 0.5, 1.5, 2])


def zoomed(shape, alpha, c1, factors, count):
    zooms = [CascadeZoom(shape=shape, alpha=alpha, c1=c1, factor=factor) for factor in factors]
    source = ContinuousCascade(shape=shape, alpha=alpha, c1=c1, periodic=True)
    fields = []
    for member, field in enumerate(draw_members(source, seed=1, count=count, jobs=1)):
        for level, zoom in enumerate(zooms):
            field = zoom.draw(member_rng(zoom, 1, member, level), field)
        fields.append(field)
    return np.array(fields, float)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "alpha", "c1", "factors"),
    [
        ((256, 256), 1.8, 0.1, [8]),
        ((256, 256), 1.8, 0.1, [2, 2, 2]),
        ((256, 256), 2, 0.05, [3]),
        ((256, 256), 1.5, 0.1, [4]),
        ((256, 256), 1.8, 0.1, [32]),
        ((32768,), 1.8, 0.05, [8]),
        ((64, 64, 64), 1.8, 0.1, [4]),
    ],
)
def test_every_octave_of_a_zoom_scales_as_theory_says(shape, alpha, c1, factors):
    fields = zoomed(shape, alpha, c1, factors, 24 if len(shape) == 3 else 80)
    fields /= boxes(fields, max(shape))  # so that the brightest few windows do not decide the moments
    moments = [[np.mean(boxes(fields, 2**octave) ** q) for q in Q] for octave in range(5)]
    np.testing.assert_allclose(-np.diff(np.log2(moments), axis=0) / universal_k(Q, alpha, c1), 1, atol=0.1)


@pytest.mark.parametrize("factors", [[8], [2, 2, 2]])
def test_steps_across_the_old_pixels_edges_are_like_those_inside(factors):
    with np.errstate(divide="ignore"):  # a rare hole is 0, and does not move a median
        steps = np.abs(np.diff(np.log(zoomed((128, 128), 1.8, 0.1, factors, 12))))
    # A zoom that repeats pixels has steps twice as large at one phase; the eye sees no lines at a tenth.
    by_phase = np.array([np.median(steps[..., phase::8]) for phase in range(8)])
    np.testing.assert_allclose(by_phase, by_phase.mean(), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_six_zooms_keep_the_mean(alpha):
    zoom, rng = CascadeZoom(shape=(24, 32), alpha=alpha, c1=0.1), np.random.default_rng(1)
    fields = np.ones((150, 24, 32))
    for _ in range(6):
        fields = np.array([zoom.draw(rng, field) for field in fields])
    assert_mean(fields.mean(axis=(1, 2)), 1)


def test_without_new_scales_a_zoom_interpolates_its_window(cli):
    y, x = np.mgrid[:32, :48]
    np.savetxt("smooth.txt", (50 + y + 2 * x) ** 2)
    cli("cascade zoom smooth.txt --alpha 2 --c1 1e-12 --window 4:10,20:30 --factor 3 -o still.nc")
    y, x = np.mgrid[:18, :30] / 3 - 1 / 3
    inside = np.s_[3:-3, 3:-3]
    np.testing.assert_allclose(read("still.nc", "field")[0][inside], ((50 + 4 + y + 2 * (20 + x)) ** 2)[inside], 1e-3)


def test_zoom_can_be_repeated(cli):
    cli("cascade continuous --alpha 1.6 --c1 0.1 --shape 32,48 --dx 1 --seed 1 -n 2 -o a.nc")
    with open("b.txt", "w") as text:
        text.write(cli("cascade zoom a.nc --seed 1 --format text").out)
    cli("cascade zoom b.txt --seed 1 --hurst 1/3 -o c.nc")
    assert [attributes("c.nc")[name] for name in ("dx", "zoom_level", "alpha")] == [0.25, 2, 1.6]
    cli.refuses("cascade zoom c.nc -o d.nc", "not a flux")
    cli.refuses("cascade zoom tau.txt -o d.nc", "--alpha", status=2)


def test_a_window_in_a_hole_gets_a_warning(cli):
    np.savetxt("hole.txt", np.pad(np.zeros((12, 12)), 2, constant_values=1))
    assert "lies in a hole" in cli("cascade zoom hole.txt --alpha 1 --c1 0.1 -o a.nc").err
