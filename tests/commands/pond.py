"""A hypothesis so simple that its mode, posterior and evidence have closed forms.

An unfished stock's biomass is `BIOMASS * exp(level)` in every year, and `level` has a normal prior,
so the logs of the survey are jointly normal.
"""

import numpy as np
from scipy import stats

BIOMASS = 100 / (1 - np.exp(-0.5))
SURVEY = np.array([300.0, 410.0, 280.0, 350.0])
SD = 0.2

TEXT = """\
format: 1
title: {title}
years: 2001-2004
steps: 1
ages: 1-2+
areas: [pond]
parameters:
  level: {{prior: "normal({centre}, 0.5)"}}
  catchability: {{value: 1}}
natural_mortality: 0.5
weight: 1
maturity: 1
stocks:
  perch:
    areas: [pond]
    recruitment: {{step: 1, mean: 100 * exp(level)}}
observations:
  nets:
    table: survey.csv
    of: biomass
    step: 1
    catchability: catchability
    likelihood: lognormal
"""


def write(folder, name="pond", centre=0.0, title="Perch in a pond", survey=SURVEY):
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{2001 + offset},{value},{SD}\n" for offset, value in enumerate(survey)]
    (folder / "survey.csv").write_text("".join(["year,biomass,sd\n", *rows]))
    (folder / f"{name}.yaml").write_text(TEXT.format(title=title, centre=centre), encoding="utf-8")
    return folder / f"{name}.yaml"


def posterior(centre=0.0):
    precision = 0.5**-2 + SURVEY.size / SD**2
    mean = (centre / 0.5**2 + np.log(SURVEY / BIOMASS).sum() / SD**2) / precision
    return stats.norm(mean, precision**-0.5)


def log_likelihood(level):
    return stats.lognorm(SD, scale=BIOMASS * np.exp(level)).logpdf(SURVEY).sum()


def log_evidence(centre=0.0):
    logs = stats.multivariate_normal(np.full(SURVEY.size, centre), SD**2 * np.eye(4) + 0.5**2)
    return logs.logpdf(np.log(SURVEY / BIOMASS)) - np.log(SURVEY).sum()
