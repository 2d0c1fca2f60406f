"""De Moor and Butterworth 2016, Appendices A and C, in plain loops."""

from functools import cache
from math import exp, log, sqrt

from tests.south_africa import plain
from tests.south_africa.plain import AGES, PEAK, QUARTERS

YEARS = range(1984, 2016)
LENGTHS = [2.5 + 0.5 * i for i in range(44)]
GRAMS = {length: 1.1639e-2 * length**3.03155 for length in LENGTHS}
PERIODS = {1986: "1984-1986", 1997: "1987-1997", 2001: "1998-2001", 2015: "2002-2015"}
OGIVES = {1987: (17.2, 1.17), 1995: (18.6, 1.26), 2003: (19.4, 1.40), 2015: (17.4, 0.95)}


def in_force(by_last_year, y):
    return next(value for last, value in by_last_year.items() if y <= last)


@cache
def t0_shifts(v):
    """The series of A8, taken about its mean."""
    series = {y: v("t0_residual", y) for y in YEARS}
    return {y: series[y] - sum(series.values()) / len(YEARS) for y in YEARS}


def mean_length(v, j, y, age):
    """A7, A17 and Table A1."""
    kappa, first, third = v("growth_rate", j), v("length_at_1", j), v("length_at_3", j)
    t0 = log(exp(kappa) * (first - third) / (first * exp(-2 * kappa) - third)) / kappa
    longest = first / (1 - exp(-kappa * (1 - t0)))
    return longest * (1 - exp(-kappa * (age - t0 - t0_shifts(v)[y])))


def key(v, j, y, a, elapsed):
    """Footnote 3 takes the share below a length of zero out of the minus class."""
    mean, sd = mean_length(v, j, y, a + elapsed), v("length_sd", j, a if a < 2 else "2+")
    shares = plain.length_shares(mean, sd, LENGTHS)
    shares[2.5] -= plain.normal_cdf(-mean / sd)
    return shares


def mortality(v):
    """A9, A10, by catch year and age."""
    by_year, rho = {}, v("mortality_correlation")
    for y in YEARS:
        shocks = [v("mortality_residual", y - 1, ages) for ages in (0, "1+")]
        if y == YEARS[0]:
            e = shocks
        else:
            e = [rho * e[i] + sqrt(1 - rho**2) * shocks[i] for i in (0, 1)]
        by_year[y] = [1.0 * exp(e[0])] + [0.8 * exp(e[1])] * 5
    return by_year


def selectivity(v, j, y, q, length):
    """A15."""
    if length <= 5.5:
        return 0.0
    length, period = min(length, 23), in_force(PERIODS, y)
    small = exp(-((length + 0.25 - v("small_peak_length", j)) ** 2) / v("small_peak_variance"))
    width = sqrt(v("ogive_variance", period))
    large = 1 / (1 + exp(-(length - v("ogive_length", period, q, j)) / width))
    return v("small_peak_height", j) * small + large


def trawl_selectivity(v, length):
    """A29."""
    if length == 2.5:
        return 0.0
    return 1 / (1 + exp(-(length + 0.25 - v("trawl_length")) / v("trawl_width")))


def square_root(cells, counts_for_sd):
    """A37, A38, unweighted, with the closed-form sd of Table A1."""
    squares = [(label, (sqrt(p) - sqrt(predicted)) ** 2) for label, p, predicted in cells]
    counted = [square for label, square in squares if counts_for_sd(label)]
    sigma = sqrt(sum(counted) / len(counted))
    return sum(square / (2 * sigma**2) + log(sigma) for _, square in squares)


class Stock:
    """One stock's history. `november[y][p][a]` are its numbers by state and age."""

    def __init__(self, v, j, folder, states):
        self.v, self.j, self.folder, self.states = v, j, folder, states
        self.m = mortality(v)
        self.directed = plain.tonnes(j, "directed")
        self.bycatch = plain.tonnes(j, "bycatch")
        self.keys = {y: [key(v, j, y, a, 0) for a in AGES] for y in YEARS}
        self.weight = {
            y: [sum(self.keys[y][a][length] * GRAMS[length] for length in LENGTHS) for a in AGES]
            for y in YEARS
        }
        average = [sum(self.weight[y][a] for y in YEARS) / len(YEARS) for a in AGES]
        self.per_recruit = plain.biomass_per_recruit(average)  # A24
        self.maximum = exp(v("log_maximum_recruitment", j))
        self.november = {1983: {p: [0.0] * 6 for p in states}}
        self.november[1983][states[0]][:2] = [v("start_numbers", j, a) for a in (0, 1)]
        self.after_second_pulse, self.catch_at_length = {}, {}

    def fish_and_age(self, y, out):
        """A1, A4, A16-A22, A32."""
        v, j, m, states = self.v, self.j, self.m[y], self.states
        n = {p: [self.november[y - 1][p][a] * exp(-m[a] / 8) for a in AGES] for p in states}
        for q in QUARTERS:
            s = {length: selectivity(v, j, y, q, length) for length in LENGTHS}
            keys = [key(v, j, y, a, (2 * q - 1) / 8) for a in AGES]
            at_age = [sum(keys[a][length] * s[length] for length in LENGTHS) for a in AGES]
            for a in (0, 1):
                young = plain.bycatch_numbers(self.bycatch[y], q, a)
                share = young / sum(n[p][a] for p in states)
                for p in states:
                    out.catch[y, q, j, a] += n[p][a] * share
                    n[p][a] *= 1 - share
            left = [sum(n[p][a] for p in states) for a in AGES]
            landed = self.directed[y] * plain.DIRECTED_SPLIT[q] / plain.DIRECTED_GRAMS
            f = landed / sum(left[a] * at_age[a] for a in AGES)
            self.catch_at_length[y, q] = {
                length: sum(left[a] * keys[a][length] * s[length] * f for a in AGES)
                for length in LENGTHS
            }
            for p in states:
                for a in AGES:
                    out.catch[y, q, j, a] += n[p][a] * at_age[a] * f
                    n[p][a] *= 1 - at_age[a] * f
            if q == 2:
                self.after_second_pulse[y] = n[states[0]][0]
            n = {p: [n[p][a] * exp(-m[a] / (4 if q < 4 else 8)) for a in AGES] for p in states}
        self.november[y] = {p: [0.0, *n[p][:4], n[p][4] + n[p][5]] for p in states}

    def numbers(self, y, ages):
        return sum(self.november[y][p][a] for p in self.states for a in ages)

    def at_length(self, y, states, youngest=None):
        """A5, A6. The last November has no recruits (footnote 5)."""
        ages = AGES[int(y == YEARS[-1]) if youngest is None else youngest :]
        n, keys = self.november[y], self.keys[y]
        return {
            length: sum(n[p][a] * keys[a][length] for p in states for a in ages)
            for length in LENGTHS
        }

    def spawners(self, y):
        """A11."""
        half, width = in_force(OGIVES, y)
        return sum(
            n * GRAMS[length] / (1 + exp(-(length - half) / width))
            for length, n in self.at_length(y, self.states, youngest=1).items()
        )

    def biomass(self, y):
        """A13, before the survey's bias."""
        return sum(n * GRAMS[length] for length, n in self.at_length(y, self.states).items())

    def recruit(self, y, spawners):
        """A23."""
        v, j = self.v, self.j
        if y in PEAK and j != "southern":
            mean, variance = exp(v("log_peak_recruitment")), v("peak_recruitment_variance")
        else:
            ratio = 0.001 if j == "southern" else v("kink_over_capacity")
            kink = ratio * self.maximum * self.per_recruit
            mean = plain.hockey_stick(self.maximum, kink, spawners)
            variance = v("recruitment_variance", j)
        residual = v("recruitment_residual", y, j) if y < YEARS[-1] else 0
        self.november[y][self.states[0]][0] = mean * exp(residual - variance / 2)

    def add_surveys(self, terms):
        """A25-A28, A35, A36."""
        v, j, folder = self.v, self.j, self.folder
        bias = exp(v("log_acoustic_bias"))
        for row in plain.rows(folder, "november_survey.csv", j):
            terms["november_survey"] += plain.robust_lognormal(
                row["biomass"],
                bias * self.biomass(row["year"]),
                row["sd"] ** 2 + 0.227**2 + v("november_variance", j),
            )
        bias *= v("recruit_coverage") * (v("southern_recruit_coverage") if j == "southern" else 1)
        timing = {row["year"]: row for row in plain.rows(folder, "recruit_survey_timing.csv")}
        for row in plain.rows(folder, "recruit_survey.csv", j):
            y, months = row["year"], timing[row["year"]]["months"]
            before = plain.bycatch_numbers(self.bycatch[y], 3, 0) * months / 3
            seen = plain.surveyed_recruits(self.after_second_pulse[y], self.m[y][0], months, before)
            terms["recruit_survey"] += plain.robust_lognormal(
                row["numbers"],
                bias * seen,
                row["sd"] ** 2 + 0.227**2 + v("recruit_survey_variance", j),
            )

    def add_lengths(self, terms):
        """A30, A33, A37, A38."""
        trawled = {
            (y, None): {
                length: n * trawl_selectivity(self.v, length)
                for length, n in self.at_length(y, self.states).items()
            }
            for y in YEARS
        }
        cells = plain.shares(plain.rows(self.folder, "survey_lengths.csv", self.j), trawled)
        terms["survey_lengths"] += 0.5 * 0.167 * square_root(cells, lambda label: label != "24+")
        shortest = 13 if self.j == "southern" else 6
        table = plain.rows(self.folder, "catch_lengths.csv", self.j)
        terms["catch_lengths"] += (0.5 * 0.04) * square_root(
            plain.shares(table, self.catch_at_length),
            lambda label: float(label.rstrip("+")) >= shortest,
        )

    def add_prevalence(self, terms):
        """A31, A39."""
        for row in plain.rows(self.folder, "prevalence.csv", self.j):
            infected = plain.pooled(self.at_length(row["year"], ["infected"]), row["length"])
            p = infected / plain.pooled(self.at_length(row["year"], self.states), row["length"])
            clean = row["sample_size"] - row["count"]
            terms["prevalence"] -= row["count"] * log(p) + clean * log(1 - p)

    def predation(self, y, out):
        """C.2, from the second year: the paper has no weights for November 1983."""
        loss = 0.0
        for a in AGES:
            n, dying = self.numbers(y - 1, [a]), 1 - exp(-self.m[y][a] / 2)
            caught = sum(out.catch[y, q, self.j, a] for q in QUARTERS)
            weight = (self.weight[y - 1][a] + self.weight[y][min(a + 1, 5)]) / 2
            loss += (n * dying + (n * (1 - dying) - caught) * dying) * weight
        return loss


def infect_and_move(v, y, west, south):
    """A2, then A3 on its result."""
    rate = v("infection", y) if y >= 2008 else 0.2
    for a in range(1, 6):
        infected = rate * west["uninfected"][a]
        west["uninfected"][a] -= infected
        west["infected"][a] += infected
        for p in west:
            moving = v("move", y) * (1 if a == 1 else v("older_move_ratio")) * west[p][a]
            west[p][a] -= moving
            south[p][a] += moving


def transcribe(v, folder, names):
    out, two = plain.Answers(), len(names) == 2
    stocks = [Stock(v, j, folder, ("uninfected", "infected") if two else (None,)) for j in names]
    for y in YEARS:
        for stock in stocks:
            stock.fish_and_age(y, out)
            # C.1, solved for F: its movement terms only undo the move that has yet to happen here.
            survival = stock.numbers(y, AGES[2:]) / stock.numbers(y - 1, AGES[1:])
            out.derived["fishing_mortality", y - 1, stock.j] = -log(survival) - stock.m[y][1]
        spawners = [stocks[0].spawners(y)]
        if two:
            infect_and_move(v, y, stocks[0].november[y], stocks[1].november[y])
            west, south = (stock.spawners(y) for stock in stocks)
            own_west, own_south = (v("own_spawning_share", j) for j in names)
            spawners = [  # A12
                own_west * west + (1 - own_south) * south,
                (1 - own_west) * west + own_south * south,
            ]
        for stock, effective in zip(stocks, spawners, strict=True):
            stock.recruit(y, effective)

    out.terms = dict.fromkeys(
        ["november_survey", "recruit_survey", "survey_lengths", "catch_lengths"]
        + ["prevalence"] * two,
        0.0,
    )
    for stock in stocks:
        j = stock.j
        stock.add_surveys(out.terms)
        stock.add_lengths(out.terms)
        if two:
            stock.add_prevalence(out.terms)
        for y, by_state in stock.november.items():
            out.november |= {(y, j, p, a): n[a] for p, n in by_state.items() for a in AGES}
        out.derived["carrying_capacity", j] = stock.maximum * stock.per_recruit
        out.derived |= {("total_biomass", y, j): stock.biomass(y) for y in YEARS}
        out.derived |= {("predation", y - 1, j): stock.predation(y, out) for y in YEARS[1:]}
    return out
