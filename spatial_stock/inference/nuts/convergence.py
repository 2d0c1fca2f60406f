"""Four classical tests of convergence.

Each takes `values[..., chain, draw]` and pools the chains' evidence into one answer for each
parameter. A chain that never moves fails each test that is run.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

LEVEL = 0.05
LARGEST_SCALE_REDUCTION = 1.1
LARGEST_DEPENDENCE = 5.0


class RunLength(NamedTuple):
    """Raftery and Lewis's answer, in draws over all chains."""

    burn_in: np.ndarray
    needed: np.ndarray
    needed_if_independent: int
    dependence: np.ndarray


class Stationarity(NamedTuple):
    """Heidelberger and Welch's answer."""

    p: np.ndarray
    """Of the whole chains."""
    discard: np.ndarray
    """The least share of each chain to drop for the rest to pass; NaN if 40% is not enough."""
    half_width: np.ndarray
    """Of the 95% interval for the mean of what is kept."""


def convergence_tests(values: np.ndarray) -> dict[str, np.ndarray]:
    """All four tests of `values[parameter, chain, draw]`, as columns of a table.

    The columns of a test that has too few draws to be run are NaN.
    """
    geweke_p, reduction = geweke(values), gelman_rubin(values)
    run_length, stationarity = raftery_lewis(values), heidelberger_welch(values)
    dependence = run_length.dependence
    mixed = dependence if np.isnan(dependence).all() else dependence < LARGEST_DEPENDENCE
    return {
        "geweke_p": geweke_p,
        "geweke_passed": geweke_p > LEVEL,
        "gelman_rubin": reduction,
        "gelman_rubin_passed": reduction < LARGEST_SCALE_REDUCTION,
        "raftery_lewis_draws": run_length.needed,
        "raftery_lewis_dependence": dependence,
        "raftery_lewis_passed": mixed,
        "heidelberger_welch_p": stationarity.p,
        "heidelberger_welch_discard": stationarity.discard,
        "heidelberger_welch_half_width": stationarity.half_width,
        "heidelberger_welch_passed": np.isfinite(stationarity.discard),
    }


def tests_passed(columns: dict[str, np.ndarray]) -> dict[str, dict[str, int]]:
    """For each test, how many parameters passed it, and on how many it was run."""
    return {
        name.removesuffix("_passed"): {"passed": (at == 1).sum(), "of": np.isfinite(at).sum()}
        for name, at in columns.items()
        if name.endswith("_passed")
    }


def spectrum_at_zero(values: np.ndarray) -> np.ndarray:
    """The length of a chain times the variance of its mean, with one autoregression for all chains.

    The order is chosen by AIC. The Levinson-Durbin recursion is written out because it runs here
    on every parameter at once.
    """
    chains, draws = values.shape[-2:]
    highest = min(draws // 4, int(10 * math.log10(draws)))
    centred = values - values.mean(-1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, 2 * draws)) ** 2
    covariance = np.fft.irfft(power.mean(-2))[..., : highest + 1] / (draws - 1)
    moves = np.ptp(values, axis=-1).max(-1) > 0
    noise = np.where(moves, covariance[..., 0], np.nan)
    weights = np.zeros((*noise.shape, 0))
    spectrum, best = noise, chains * draws * np.log(noise)
    for order in range(1, highest + 1):
        explained = (weights * covariance[..., order - 1 : 0 : -1]).sum(-1)
        partial = ((covariance[..., order] - explained) / noise)[..., None]
        weights = np.concatenate([weights - partial * weights[..., ::-1], partial], -1)
        noise = noise * (1 - partial[..., 0] ** 2)
        criterion = chains * draws * np.log(noise) + 2 * order
        unbiased = noise * (draws - 1) / (draws - 1 - order / chains)
        spectrum = np.where(criterion < best, unbiased / (1 - weights.sum(-1)) ** 2, spectrum)
        best = np.minimum(criterion, best)
    return spectrum


def geweke(values: np.ndarray) -> np.ndarray:
    """The p-value for equal means in the first tenth and the last half of every chain."""
    chains, draws = values.shape[-2:]
    early, late = values[..., : draws // 10], values[..., draws // 2 :]
    # Under the null both windows have one spectrum, and the longer one estimates it far better.
    variance = spectrum_at_zero(late) * (1 / early.shape[-1] + 1 / late.shape[-1])
    squares = ((early.mean(-1) - late.mean(-1)) ** 2).sum(-1)
    return special.chdtrc(chains, squares / variance)


def gelman_rubin(values: np.ndarray) -> np.ndarray:
    """The potential scale reduction, without the correction for degrees of freedom."""
    chains, draws = values.shape[-2:]
    if chains < 2:
        return np.full(values.shape[:-2], np.nan)
    moves = np.ptp(values, axis=-1).max(-1) > 0
    within = np.where(moves, values.var(-1, ddof=1).mean(-1), np.nan)
    between = values.mean(-1).var(-1, ddof=1)
    return np.sqrt((draws - 1) / draws + (1 + 1 / chains) * between / within)


def raftery_lewis(
    values: np.ndarray, quantile: float = 0.025, accuracy: float = 0.005, confidence: float = 0.95
) -> RunLength:
    """The draws needed to place a quantile to within `accuracy` of its probability.

    It is NaN for fewer draws than independent ones would need: too few of them lie in the tail.
    """
    precision = (special.ndtri((1 + confidence) / 2) / accuracy) ** 2
    independent = math.ceil(quantile * (1 - quantile) * precision)
    if math.prod(values.shape[-2:]) < independent:
        unknown = np.full(values.shape[:-2], np.nan)
        return RunLength(unknown, unknown, independent, unknown)
    burn_in, needed = np.full(values.shape[:-2], np.inf), np.full(values.shape[:-2], np.inf)
    for index in np.ndindex(values.shape[:-2]):
        below = (values[index] <= np.quantile(values[index], quantile)).astype(int)
        thinning = _first_order_thinning(below)
        pairs = _count_runs(below[:, ::thinning], 2)
        if pairs[0, 1] == 0 or pairs[1, 0] == 0:
            continue
        enter, leave = pairs[0, 1] / pairs[0].sum(), pairs[1, 0] / pairs[1].sum()
        memory = np.clip(abs(1 - enter - leave), 1e-12, 1 - 1e-12)
        # The burn-in brings the two-state chain within 0.001 of its stationary distribution.
        settling = math.log(0.001 * (enter + leave) / max(enter, leave)) / math.log(memory)
        kept = (2 - enter - leave) * enter * leave / (enter + leave) ** 3 * precision
        burn_in[index] = thinning * math.ceil(settling)
        needed[index] = burn_in[index] + thinning * math.ceil(kept)
    return RunLength(burn_in, needed, independent, needed / independent)


def _count_runs(states: np.ndarray, length: int) -> np.ndarray:
    """How often each run of `length` zeros and ones occurs within the chains."""
    runs = np.lib.stride_tricks.sliding_window_view(states, length, axis=-1)
    codes = runs @ 2 ** np.arange(length)[::-1]
    return np.bincount(codes.ravel(), minlength=2**length).reshape((2,) * length)


def _first_order_thinning(states: np.ndarray) -> int:
    """The least thinning at which BIC prefers a first-order Markov chain to a second-order one."""
    most = max(1, states.shape[-1] // 4)
    for thinning in range(1, most):
        triples = _count_runs(states[:, ::thinning], 3)
        middle = np.maximum(triples.sum((0, 2), keepdims=True), 1)
        expected = triples.sum(2, keepdims=True) * triples.sum(0, keepdims=True) / middle
        if 2 * special.rel_entr(triples, expected).sum() < 2 * math.log(triples.sum()):
            return thinning
    return most


def heidelberger_welch(values: np.ndarray) -> Stationarity:
    """Test for stationarity, dropping a tenth of each chain at a time until it passes."""
    chains, draws = values.shape[-2:]
    spectrum = spectrum_at_zero(values[..., (draws - 1) // 2 :])
    discard, half_width = np.full((2, *values.shape[:-2]), np.nan)
    for tenths in (4, 3, 2, 1, 0):
        kept = values[..., math.ceil(tenths * draws / 10) :]
        bridge = np.cumsum(kept - kept.mean(-1, keepdims=True), -1)
        statistic = (bridge**2).mean(-1) / (kept.shape[-1] * spectrum[..., None])
        # Fisher's rule joins the chains' p-values.
        p = special.chdtrc(2 * chains, -2 * np.log(cramer_von_mises_tail(statistic)).sum(-1))
        width = special.ndtri(0.975) * np.sqrt(spectrum_at_zero(kept) / (chains * kept.shape[-1]))
        discard = np.where(p > LEVEL, tenths / 10, discard)
        half_width = np.where(p > LEVEL, width, half_width)
    return Stationarity(p, discard, half_width)


def cramer_von_mises_tail(statistic: np.ndarray) -> np.ndarray:
    """The chance that the integral of a squared Brownian bridge exceeds `statistic`."""
    # Past 5 the chance is under 1e-11, and the series would need ever more terms.
    limited = np.clip(statistic, 1e-3, 5.0)[..., None]
    term = np.arange(12)
    argument = (4 * term + 1) ** 2 / (16 * limited)
    weight = special.gamma(term + 0.5) / special.gamma(term + 1) * np.sqrt(4 * term + 1)
    series = weight * np.exp(-argument) * special.kv(0.25, argument) / np.sqrt(np.pi**3 * limited)
    return 1 - series.sum(-1)
