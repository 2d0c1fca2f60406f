"""Cunningham and Butterworth 2007, Appendices A and B, in plain loops."""

from math import exp, sqrt

from tests.south_africa import plain
from tests.south_africa.plain import AGES, PEAK, QUARTERS

YEARS = range(1984, 2007)
LENGTHS = [3.5 + 0.5 * i for i in range(40)]
M = [1.0, 0.8, 0.8, 0.8, 0.8, 0.8]
W = plain.WEIGHTS["sardine"]
FIXED_SELECTIVITY = [0, 0.3, 0.88, 0.88, 1, 0.3]


def catch_weight(q, a):
    later = (2 * q - 1) / 8
    return (1 - later) * W[a] + later * W[min(a + 1, 5)]


def appendix_b_catch(n, q, directed, bycatch):
    """B.4, B.5."""
    s = FIXED_SELECTIVITY
    f = directed / sum(catch_weight(q, a) * n[a] * s[a] for a in range(1, 6))
    return [bycatch / catch_weight(q, 0)] + [n[a] * s[a] * f for a in range(1, 6)]


def appendix_a_catch(v, n, y, q, tonnage):
    """A.4, A.5."""
    s = [
        v("age_0_selectivity", y, "1-2" if q <= 2 else "3-4"),
        v("quarterly_selectivity", q, 1),
        v("quarterly_selectivity", q, 2),
        v("age_3_selectivity"),
        1,
        v("age_5_selectivity"),
    ]
    f = tonnage / sum(catch_weight(q, a) * n[a] * s[a] for a in AGES)
    return [n[a] * s[a] * f for a in AGES]


def mean_length(v, y, q, a):
    """A.8."""
    estimated = {year: v("length_at_0", year) for year in range(1984, 2005)}
    at_0 = {**estimated, 2005: 5.32}.get(y - a, sum(estimated.values()) / 21)
    age = a + 0.125 + (q - 1) / 4
    if a < 2:
        return v("length_gain") / 2 * age + at_0
    return v("adult_growth") * (age - 2) + at_0 + v("length_gain")


def catch_at_length(v, y, q, catch):
    """A.6, A.7."""
    at_length = dict.fromkeys(LENGTHS, 0.0)
    for a in AGES:
        variance = v("young_length_variance" if a < 2 else "adult_length_variance", a)
        for length, share in plain.length_shares(
            mean_length(v, y, q, a), sqrt(variance), LENGTHS
        ).items():
            at_length[length] += catch[a] * share
    return at_length


def start(v):
    """The shares of ages 0 to 2 are broken off in turn, and ages 3 and 4 halve the rest."""
    left, numbers = v("start_numbers"), []
    for a in range(3):
        numbers.append(left * v("start_share", a))
        left -= numbers[-1]
    return [*numbers, left / 2, left / 2, 0.0]


def transcribe(v, folder, *, peak=False, lengths=False):
    out = plain.Answers()
    directed = plain.tonnes("sardine", "directed")
    bycatch = plain.tonnes("sardine", "bycatch")
    variance = v("recruitment_variance")
    peak_variance = v("peak_recruitment_variance") if peak else variance
    a_max, c_peak = exp(v("log_maximum_recruitment")), exp(v("log_peak_recruitment"))
    capacity = a_max * exp(variance / 2) * plain.biomass_per_recruit(W)  # B.11
    residual = {y: v("recruitment_residual", y) for y in YEARS[:-1]}

    november, after_second_pulse, at_length = {1983: start(v)}, {}, {}
    for y in YEARS:
        n = [november[y - 1][a] * exp(-M[a] / 8) for a in AGES]
        for q in QUARTERS:  # B.1
            adults = directed[y] * plain.DIRECTED_SPLIT[q]
            young = bycatch[y] * plain.BYCATCH_SPLIT[q]
            if lengths:
                catch = appendix_a_catch(v, n, y, q, adults + young)
                at_length[y, q] = catch_at_length(v, y, q, catch)
            else:
                catch = appendix_b_catch(n, q, adults, young)
            for a in AGES:
                out.catch[y, q, "sardine", a] = catch[a]
            if q == 2:
                after_second_pulse[y] = n[0] - catch[0]
            n = [(n[a] - catch[a]) * exp(-M[a] / (4 if q < 4 else 8)) for a in AGES]
        aged = [0.0, n[0], n[1], n[2], n[3], n[4] + n[5]]
        spawners = sum(aged[a] * W[a] for a in range(2, 6))  # B.3
        median = plain.hockey_stick(a_max, v("kink_over_capacity") * capacity, spawners)
        aged[0] = (c_peak if y in PEAK else median) * exp(residual.get(y, 0))  # B.6
        november[y] = aged

    biomass = {y: sum(november[y][a] * W[a] for a in range(1, 6)) for y in november}
    out.november = {(y, "sardine", None, a): november[y][a] for y in november for a in AGES}
    out.terms["november_survey"] = sum(  # B.2, B.8
        plain.lognormal(
            row["biomass"],
            v("acoustic_bias") * biomass[row["year"]],
            row["sd"] ** 2 + v("november_variance"),
        )
        for row in plain.rows(folder, "november_survey.csv")
    )
    out.terms["recruit_survey"] = 0.0
    timing = {row["year"]: row for row in plain.rows(folder, "recruit_survey_timing.csv")}
    for row in plain.rows(folder, "recruit_survey.csv"):  # B.7, B.8
        y, months = row["year"], timing[row["year"]]["months"]
        before = bycatch[y] * plain.BYCATCH_SPLIT[3] / catch_weight(3, 0) * months / 3
        seen = plain.surveyed_recruits(after_second_pulse[y], M[0], months, before)
        out.terms["recruit_survey"] += plain.lognormal(
            row["numbers"],
            exp(v("log_recruit_survey_bias")) * seen,
            row["sd"] ** 2 + v("recruit_survey_variance"),
        )
    if lengths:  # A.12
        cells = plain.shares(plain.rows(folder, "catch_lengths.csv"), at_length)
        out.terms["catch_lengths"] = 0.05 * plain.adjusted_lognormal(cells)
        out.penalty = sum(
            0.1 * (v("quarterly_selectivity", q, 2) - 2 * v("age_3_selectivity") + 1) ** 2
            for q in QUARTERS
        )

    out.derived = {
        ("carrying_capacity",): capacity,
        ("peak_carrying_capacity",): c_peak * exp(peak_variance / 2) * plain.biomass_per_recruit(W),
        ("recruitment_correlation",): plain.serial_correlation(list(residual.values())),  # B.9
        ("last_standardised_residual",): residual[2005] / sqrt(variance),  # B.10
        ("risk_threshold",): sum(biomass[y] for y in range(1991, 1995)) / 4,
        **{("biomass_1plus", y): biomass[y] for y in YEARS},
        **{("harvest_rate", y - 1): (directed[y] + bycatch[y]) / biomass[y - 1] for y in YEARS},
    }
    return out
