"""Capped credibility on a table of classes by years: cap extreme years, weigh, and put back what was taken.

SciPy is imported where it is used. It takes half a second, which other revisions need not pay.
"""

from dataclasses import dataclass

import numpy as np

DEVIATIONS, PASSES = 1.5, 2
ROUNDS, SETTLED = 200, 1e-10
# In dollars. Years with no scatter at all would otherwise divide by nothing.
LEAST_DISPERSION = 1.0
SHAPES = (0.01, 10_000.0)


@dataclass(frozen=True)
class Fit:
    """Rates are losses per dollar of payroll. A class's is (weight x own + the rest x prior) x restored."""

    index: np.ndarray
    # The variance of a year is a E + b E^2. Both are blank where no class has two years.
    a: float
    b: float
    dispersion: float
    shape: float
    # By class and year: the dollars above the cap.
    taken: np.ndarray
    own: np.ndarray
    weight: np.ndarray
    prior: np.ndarray
    restored: np.ndarray


def _over(above: np.ndarray, below: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    return np.divide(above, below, out=np.full(np.shape(above), otherwise), where=below > 0)


def _expected(losses: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    return exposure * _over(losses.sum(axis=1), exposure.sum(axis=1))[:, None]


def year_index(losses: np.ndarray, payroll: np.ndarray) -> np.ndarray:
    """Of losses = payroll x class rate x year index, by marginal totals. It keeps the overall level."""
    index = np.ones(payroll.shape[1])
    for _ in range(ROUNDS):
        by_year = _over(losses.sum(axis=1), payroll @ index) @ payroll
        # A year with no losses at all is luck, and no sign that nothing could have been lost.
        last, index = index, np.where(losses.any(axis=0), _over(losses.sum(axis=0), by_year), 1.0)
        index /= index @ by_year / by_year.sum()
        if np.abs(index - last).max() < SETTLED:
            break
    return index


def _residuals(losses: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Expected losses, squared residuals and freedom of the years that say something about scatter."""
    expected = _expected(losses, exposure)
    freedom = 1 - _over(exposure, np.broadcast_to(exposure.sum(axis=1, keepdims=True), exposure.shape))
    telling = (expected > 0) & (freedom > 1e-6)
    return expected[telling], (losses - expected)[telling] ** 2, freedom[telling]


def variance(losses: np.ndarray, exposure: np.ndarray) -> tuple[float, float]:
    """a and b, by least squares with each year over its own variance, so that small classes have a say."""
    from scipy.optimize import nnls

    expected, squared, freedom = _residuals(losses, exposure)
    if not len(expected):
        return np.nan, np.nan
    terms = np.column_stack([expected, expected**2]) * freedom[:, None]
    found = np.array([(squared / expected).sum() / freedom.sum(), 0.0])
    for _ in range(ROUNDS if found.any() else 0):
        scaled = terms / (terms @ found)[:, None]
        size = np.linalg.norm(scaled, axis=0)
        # Half a step, since a whole one can swing between a alone and b alone for ever.
        last, found = found, (found + nnls(scaled / size, squared / (terms @ found))[0] / size) / 2
        if np.abs(scaled @ (found - last)).max() < SETTLED:
            break
    return float(found[0]), float(found[1])


def cap(losses: np.ndarray, exposure: np.ndarray, a: float, b: float) -> np.ndarray:
    capped = losses
    for _ in range(ROUNDS if a + b > 0 else 0):
        expected = _expected(capped, exposure)
        spread = np.sqrt(max(a, LEAST_DISPERSION) * expected + b * expected**2)
        last, capped = capped, np.minimum(losses, expected + DEVIATIONS * spread)
        if np.abs(capped - last).max() < 1e-4:
            break
    return capped


def pearson(losses: np.ndarray, exposure: np.ndarray) -> float:
    """With no class seen twice, the smallest loss stands in for the cost of one case."""
    expected, squared, freedom = _residuals(losses, exposure)
    found = (squared / expected).sum() / freedom.sum() if len(expected) else losses[losses > 0].min()
    return max(float(found), LEAST_DISPERSION)


def poisson_gamma(counts: np.ndarray, volume: np.ndarray, group: np.ndarray) -> tuple[float, np.ndarray]:
    """The shape k and each group's mean, by the negative binomial likelihood.

    Each group counts the mean of all classes as one class more, so one with no losses still has a mean.
    """
    from scipy.optimize import minimize
    from scipy.special import betaln, digamma

    def fitted(of: np.ndarray, start: np.ndarray, overall: float | None) -> np.ndarray:
        def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
            k, expected = np.exp(logs[0]), volume * np.exp(logs[1:])[of]
            spread = np.log1p(expected / k)
            likely = -betaln(k, counts + 1) - np.log(k + counts) - k * spread
            likely -= counts * np.log1p(_over(np.full(len(of), k), expected))
            pull = k * (counts - expected) / (k + expected)
            by_shape = k * (digamma(k + counts) - digamma(k) - spread) - pull
            gap = np.zeros(len(logs) - 1) if overall is None else overall - logs[1:]
            extra = k * (gap - np.expm1(gap)).sum()
            by_mean = np.bincount(of, pull, len(gap)) + k * np.expm1(gap)
            return -(likely.sum() + extra), -np.append(by_shape.sum() + extra, by_mean)

        bounds = [tuple(np.log(SHAPES)), *[(mean - 30, mean + 30) for mean in start[1:]]]
        options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 1000}
        return np.asarray(
            minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        )

    found = fitted(np.zeros_like(group), np.array([0, np.log(counts.sum() / volume.sum())]), None)
    if groups := group.max():
        found = fitted(group, np.append(found, [found[1]] * groups), found[1])
    return float(np.exp(found[0])), np.exp(found[1:])


def fit(losses: np.ndarray, payroll: np.ndarray, group: np.ndarray, relativity: np.ndarray) -> Fit | None:
    """`group` numbers each class's hazard group, and `relativity` is what is known of its cost beforehand.

    None where there are no losses to go on.
    """
    payroll = payroll.clip(min=0)
    # A negative year, and losses with no payroll, reach the rates only through what is put back.
    sound = np.where(payroll > 0, losses.clip(min=0), 0.0)
    if not sound.any() or losses.sum() <= 0:
        return None
    capped = sound
    # A very large loss swells its year's index and the variance, and so hides behind them the first time.
    for _ in range(PASSES):
        index = year_index(capped, payroll)
        exposure = payroll * index
        a, b = variance(capped, exposure)
        capped = cap(sound, exposure, a, b)
    dispersion, kept, volume = pearson(capped, exposure), capped.sum(axis=1), exposure.sum(axis=1)
    shape, means = poisson_gamma(kept / dispersion, volume * relativity / dispersion, group)
    prior, own = means[group] * relativity, _over(kept, volume)
    weight = volume / (volume + shape * dispersion / prior)
    weighed = np.bincount(group, volume * (weight * own + (1 - weight) * prior))
    back, held = np.bincount(group, losses.sum(axis=1) - kept), np.bincount(group, kept)
    # Negative years come off in proportion, so that they cannot take a group below nothing.
    restored = 1 + _over(back, np.where(back > 0, weighed, np.fmax(held, -2 * back)))
    return Fit(index, a, b, dispersion, shape, sound - capped, own, weight, prior, restored[group])
