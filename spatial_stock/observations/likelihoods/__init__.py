"""Observation error: the likelihoods, by the names that a hypothesis gives them."""

from spatial_stock.observations.likelihoods import (
    binomial,
    compositions,
    counts,
    lognormal,
    normal,
    overdispersed,
)
from spatial_stock.observations.likelihoods.base import Likelihood

LIKELIHOODS: dict[str, type[Likelihood]] = {
    "lognormal": lognormal.Lognormal,
    "robust_lognormal": lognormal.RobustLognormal,
    "log_student_t": lognormal.LogStudentT,
    "normal": normal.Normal,
    "student_t": normal.StudentT,
    "binomial": binomial.Binomial,
    "multinomial": compositions.Multinomial,
    "adjusted_lognormal": compositions.AdjustedLognormal,
    "square_root": compositions.SquareRoot,
    "dirichlet_multinomial": overdispersed.DirichletMultinomial,
    "logistic_normal": overdispersed.LogisticNormal,
    "poisson": counts.Poisson,
    "negative_binomial": counts.NegativeBinomial,
}


def setting_keys() -> list[str]:
    """The keys of an observation that some likelihood reads."""
    return list(dict.fromkeys(key for each in LIKELIHOODS.values() for key in each.setting_keys))
