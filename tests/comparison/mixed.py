"""One hypothesis with data of every kind, drawn here without the package's own simulation."""

import numpy as np

from tests.building import POND, model_of

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 5)
NUMBERS = 100 * np.exp(-0.5 * (AGES - 1)) / np.where(AGES == 4, 1 - np.exp(-0.5), 1)
SHARES = NUMBERS / NUMBERS.sum()
_SHARES = "of: numbers, over: age, likelihood"
SOURCES = {
    "lognormal": "of: numbers, sd: 0.2",
    "robust_lognormal": "of: numbers, sd: 0.2, likelihood: robust_lognormal",
    "multinomial": f"{_SHARES}: multinomial, sample_size: 40",
    "dirichlet_multinomial": f"{_SHARES}: dirichlet_multinomial, sample_size: 40, "
    "overdispersion: 1",
    "logistic_normal": f"{_SHARES}: logistic_normal, sd: 0.2",
    "square_root": f"{_SHARES}: square_root, sd: 0.03",
    "adjusted_lognormal": f"{_SHARES}: adjusted_lognormal, sd: 0.06",
    "binomial": "of: numbers, ages: 1, over: age, likelihood: binomial, sample_size: 200",
    "poisson": "of: numbers, catchability: 0.1, likelihood: poisson",
    "negative_binomial": "of: numbers, likelihood: negative_binomial, overdispersion: 0.02",
    "sparse": "of: numbers, catchability: 0.001, likelihood: poisson",
}


def drawn(name, random, times=1.0):
    """By year, or by year and age. The errors are so many `times` those that are stated."""
    count, total, extra = YEARS.size, NUMBERS.sum(), times**2 - 1
    noise = random.normal(0, times, (count, AGES.size))

    def lumpy(shares, size, inflation):
        weight = (size - inflation) / max(inflation - 1, 1e-6)
        return random.multinomial(size, random.dirichlet(shares * weight, count))

    def counts(mean, overdispersion):
        return random.poisson(mean * random.gamma(1 / overdispersion, overdispersion, count))

    match name:
        case "lognormal" | "robust_lognormal":
            return total * np.exp(0.2 * noise[:, 0])
        case "multinomial":
            return lumpy(SHARES, 40, times**2)
        case "dirichlet_multinomial":
            return lumpy(SHARES, 40, times**2 * 80 / 41)
        case "logistic_normal":
            return SHARES * np.exp(0.2 * noise)
        case "square_root" | "adjusted_lognormal":
            return (np.sqrt(SHARES) + 0.03 * noise) ** 2
        case "binomial":
            return lumpy(np.array([SHARES[0], 1 - SHARES[0]]), 200, times**2)[:, 0]
        case "poisson":
            return counts(total / 10, 1e-9 + extra * 10 / total)
        case "negative_binomial":
            return counts(total, 0.02 + extra * (0.02 + 1 / total))
    return random.poisson(NUMBERS / 1000 * np.exp(noise * (times - 1)))


def table_of(values):
    if values.ndim == 1:
        rows = [f"{year},{value}\n" for year, value in zip(YEARS, values, strict=True)]
        return "".join(["# simulated data\nyear,number\n", *rows])
    rows = [f"{YEARS[y]},{AGES[a]},{value}\n" for (y, a), value in np.ndenumerate(values)]
    return "".join(["# simulated data\nyear,age,number\n", *rows])


def text_of(names, level="{value: 0}"):
    base = POND.replace("2004", "2020").replace("1-3+", "1-4+").replace("0.2", "0.5")
    return (
        base.replace("mean: 1}", "mean: 100 * exp(level)}")
        + f"parameters:\n  level: {level}\nobservations:\n"
        + "".join(f"  {name}: {{table: {name}.csv, {SOURCES[name]}}}\n" for name in names)
    )


def model_with(data, **more):
    """`data` has the values of each source that it is to have."""
    return model_of(base=text_of(data, **more), **{n: table_of(own) for n, own in data.items()})
