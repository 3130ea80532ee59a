"""How near the parametric generators come to theory, on ensembles too large for the tests."""

import numpy as np

import cloudsim
from cloudsim.analysis.lags import mean_square_increments
from cloudsim.analysis.pooling import Jackknife
from cloudsim.analysis.scaling import MOMENT_ORDERS, Scaling, ScalingPool
from cloudsim.cascade.stable import universal_exponent
from cloudsim.qw.fit import WaveletFit


def members(model, count):
    return cloudsim.draw_members(model, seed=1, count=count, jobs=1)


def exponents(model, count, **options):
    pool = ScalingPool(Scaling(model.shape, **options))
    for field in members(model, count):
        pool.add(pool.scaling.measure(field))
    return pool.summary(1)


def estimate(samples) -> str:
    return f"{np.mean(samples):.3f} ± {np.std(samples) / np.sqrt(len(samples)):.3f}"


def spectral() -> None:
    model = cloudsim.GaussianField(covariance=cloudsim.Covariance("exponential", length=8))
    print("exponential, 256 x 256: variance", estimate([np.mean(field**2) for field in members(model, 200)]))
    model = cloudsim.LognormalField(
        covariance=cloudsim.Covariance("power-law", slope=5 / 3, outer_scale=1024), shape=(1024, 1024)
    )
    moments = np.array([(field.mean(), np.mean((field - 13) ** 2)) for field in members(model, 200)])
    print("stratocumulus, 1024 x 1024: mean", estimate(moments[:, 0]), "variance", estimate(moments[:, 1]), end=" ")
    print(f"H1 {exponents(model, 8, scales=(1, 64))['H1']:.3f}")


def cascades() -> None:
    print(f"bounded, 4096: slope {exponents(cloudsim.BoundedCascade(shape=(4096,)), 200)['spectral_slope']:.3f}")
    chosen = np.isin(MOMENT_ORDERS, (0.5, 1.5, 2))
    for alpha in (0.7, 1, 1.6, 2):
        model = cloudsim.ContinuousCascade(shape=(512, 512), alpha=alpha, c1=0.1)
        result, theory = (
            exponents(model, 100, scales=(2, 32), flux="field"),
            universal_exponent(MOMENT_ORDERS[chosen], alpha, 0.1),
        )
        print(
            f"continuous, alpha {alpha}: K(0.5, 1.5, 2) over theory", (result["K"][chosen] / theory).round(3), end=" "
        )
        print("±", abs(result["error"]["K"][chosen] / theory).round(3))


def wavelets() -> None:
    for kind in (cloudsim.StaticWavelets, cloudsim.OrganizedWavelets, cloudsim.SteadyWavelets):
        for densify in (1, 4):
            model = cloudsim.WaveletModel(largest_size=8, generations=3, packing_exponent=0.25, densify=densify)
            theory, rows = model.theory(), []
            for f in members(kind(model=model, shape=(256, 256)), 1000):
                edge, steps = np.concatenate([f[0], f[-1], f[:, 0], f[:, -1]]), np.diff(f)
                variances = np.array([np.mean(f**2), np.mean(edge**2)]) / theory.variance
                rows.append(
                    [
                        *variances,
                        np.mean(f[4:] * f[:-4]) / theory.correlation(4),
                        np.mean((steps * steps) ** 2) / theory.structure_function(1) ** 2,
                    ]
                )
            print(
                kind.__name__,
                f"K = {densify}: variance, at the edge, B(4) over theory; kurtosis of steps:",
                *map(estimate, np.transpose(rows)),
            )
    model = cloudsim.WaveletModel(largest_size=128, generations=7)
    pool, fit = Jackknife(), WaveletFit((1024, 1024), 1, densify=1)
    for field in members(cloudsim.StaticWavelets(model=model, shape=(1024, 1024)), 16):
        pool.add({"D": mean_square_increments(field, fit.lags)[0]})
    for fitter in (fit, WaveletFit((1024, 1024), 1)):
        found = fitter(pool.mean()["D"], [replicate["D"] for replicate in pool.replicates()])
        print(f"fit with K = {fitter.densify} of (128, 2, 0.3, 0.667):", found.values.round(3))


if __name__ == "__main__":
    spectral()
    cascades()
    wavelets()
