"""De Moor and Butterworth 2015, supplement S2, in plain loops."""

from math import exp, log, sqrt

from tests.south_africa import plain
from tests.south_africa.plain import AGES, PEAK, QUARTERS

YEARS = range(1984, 2012)
LENGTHS = [3.5 + 0.5 * i for i in range(40)]
M = [1.0, 0.8, 0.8, 0.8, 0.8, 0.8]


def key(v, j, a, elapsed):
    """S13, S24."""
    longest = v("asymptotic_length", j)
    mean = longest * (1 - exp(-v("growth_product") / longest * (a + elapsed - v("t0"))))
    return plain.length_shares(mean, v("length_sd", a if a < 2 else "2+"), LENGTHS)


def selectivity(v, j, length):
    """S17."""
    if length <= 5.5:
        return 0.0
    first = v("small_peak_length", j)
    second = first + v("peak_distance", j)
    small = exp(-((length + 0.25 - first) ** 2) / v("small_peak_variance"))
    large = exp(-(log((length + 0.25 - 23.5) / (second - 23.5)) ** 2) / v("large_peak_variance"))
    return v("small_peak_height", j) * small + large


def survey_selectivity(v, j, length):
    if length <= 9:
        return v("minus_class_selectivity", j)
    return v("plus_class_selectivity", j) if length >= 20 else 1.0


def start(v, j):
    """S26."""
    if j == "southern":
        n = [v("southern_start_recruits")]
    else:
        n = [v("start_numbers", a) for a in range(3)]
    while len(n) < 5:
        n.append(n[-1] * exp(-v("start_fishing", j) - M[len(n)]))
    survival = exp(-v("start_fishing", j) - M[5])
    return [*n, n[4] * survival / (1 - survival)]


def fish_for_a_year(v, j, y, november, directed, bycatch, out):
    """S1, S18-S23: the survivors, the recruits after the second pulse, and the catch at length."""
    s = {length: selectivity(v, j, length) for length in LENGTHS}
    n = [november[a] * exp(-M[a] / 8) for a in AGES]
    at_length = {}
    for q in QUARTERS:
        keys = [key(v, j, a, (2 * q - 1) / 8) for a in AGES]
        at_age = [sum(keys[a][length] * s[length] for length in LENGTHS) for a in AGES]
        young = [plain.bycatch_numbers(bycatch, q, a) for a in AGES]
        left = [n[a] - young[a] for a in AGES]
        landed = directed * plain.DIRECTED_SPLIT[q] / plain.DIRECTED_GRAMS
        f = landed / sum(left[a] * at_age[a] for a in AGES)
        at_length[y, q] = {
            length: sum(left[a] * keys[a][length] * s[length] * f for a in AGES)
            for length in LENGTHS
        }
        for a in AGES:
            out.catch[y, q, j, a] = young[a] + left[a] * at_age[a] * f
            n[a] -= out.catch[y, q, j, a]
        if q == 2:
            after_second_pulse = n[0]
        n = [n[a] * exp(-M[a] / (4 if q < 4 else 8)) for a in AGES]
    return n, after_second_pulse, at_length


def add_likelihood(v, j, folder, november, after_second_pulse, catch_at_length, out):
    """S4, S8-S16, S25, S28-S31, for one stock."""
    w, bycatch = plain.WEIGHTS[j], plain.tonnes(j, "bycatch")
    for row in plain.rows(folder, "november_survey.csv", j):
        biomass = sum(november[row["year"]][a] * w[a] for a in range(1, 6))
        out.terms["november_survey"] += plain.robust_lognormal(
            row["biomass"],
            v("acoustic_bias") * biomass,
            row["sd"] ** 2 + 0.222**2 + v("november_variance", j),
        )
    bias = v("acoustic_bias") * v("recruit_coverage")
    bias *= v("southern_recruit_coverage") if j == "southern" else 1
    timing = {row["year"]: row for row in plain.rows(folder, "recruit_survey_timing.csv")}
    for row in plain.rows(folder, "recruit_survey.csv", j):
        y, months = row["year"], timing[row["year"]]["months"]
        before = plain.bycatch_numbers(bycatch[y], 3, 0) * months / 3
        out.terms["recruit_survey"] += plain.robust_lognormal(
            row["numbers"],
            bias * plain.surveyed_recruits(after_second_pulse[y], M[0], months, before),
            row["sd"] ** 2 + 0.222**2 + v("recruit_survey_variance", j),
        )
    keys = [key(v, j, a, 0) for a in AGES]
    surveyed = {
        (y, None): {
            length: survey_selectivity(v, j, length)
            * sum(november[y][a] * keys[a][length] for a in range(1, 6))
            for length in LENGTHS
        }
        for y in YEARS
    }
    cells = plain.shares(plain.rows(folder, "survey_lengths.csv", j), surveyed)
    for minus_class in (True, False):
        part = [cell for cell in cells if (cell[0] == "3.5-9") == minus_class]
        out.terms["survey_lengths"] += 0.167 * plain.adjusted_lognormal(part)
    cells = plain.shares(plain.rows(folder, "catch_lengths.csv", j), catch_at_length)
    out.terms["catch_lengths"] += 0.04 * plain.adjusted_lognormal(cells)


def transcribe(v, folder, stocks):
    out = plain.Answers()
    directed = {j: plain.tonnes(j, "directed") for j in stocks}
    bycatch = {j: plain.tonnes(j, "bycatch") for j in stocks}
    a_max = {j: exp(v("log_maximum_recruitment", j)) for j in stocks}
    capacity = {  # S7
        j: a_max[j]
        * exp(-v("recruitment_variance", j) / 2)
        * plain.biomass_per_recruit(plain.WEIGHTS[j])
        for j in stocks
    }
    november = {j: {1983: start(v, j)} for j in stocks}
    after_second_pulse = {j: {} for j in stocks}
    catch_at_length = {j: {} for j in stocks}
    for y in YEARS:
        for j in stocks:
            n, after_second_pulse[j][y], at_length = fish_for_a_year(
                v, j, y, november[j][y - 1], directed[j][y], bycatch[j][y], out
            )
            catch_at_length[j].update(at_length)
            november[j][y] = [0.0, n[0], n[1], n[2], n[3], n[4] + n[5]]
        if len(stocks) == 2 and y >= 1994:  # S2
            moving = v("move", y) * november["western"][y][1]
            november["western"][y][1] -= moving
            november["southern"][y][1] += moving
        for j in stocks:  # S3, S6
            n, w = november[j][y], plain.WEIGHTS[j]
            spawners = sum(n[a] * w[a] for a in range(2, 6))
            peak = len(stocks) == 1 and y in PEAK
            variance = v("peak_recruitment_variance") if peak else v("recruitment_variance", j)
            residual = v("recruitment_residual", y, j) if y < YEARS[-1] else 0
            kink = v("kink_over_capacity", j) * capacity[j]
            n[0] = plain.hockey_stick(a_max[j], kink, spawners) * exp(residual - variance / 2)

    names = ("november_survey", "recruit_survey", "survey_lengths", "catch_lengths")
    out.terms = dict.fromkeys(names, 0.0)
    for j in stocks:
        add_likelihood(v, j, folder, november[j], after_second_pulse[j], catch_at_length[j], out)
        out.november |= {(y, j, None, a): n[a] for y, n in november[j].items() for a in AGES}
        residuals = [v("recruitment_residual", y, j) for y in YEARS[:-1]]
        out.derived |= {
            ("carrying_capacity", j): capacity[j],
            ("recruitment_correlation", j): plain.serial_correlation(residuals),
            ("last_standardised_residual", j): residuals[-1] / sqrt(v("recruitment_variance", j)),
        }
    return out
