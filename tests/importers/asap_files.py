"""Small made-up ASAP3 files, and ASAP's equations in plain loops to check the import against."""

import math
import re
import shutil
from types import SimpleNamespace

import numpy as np

YEARS, AGES, FIRST = 6, 5, 2001
PHASES = "first_f f_steps deviations start first_q q_steps scale steepness"
REAL = [
    ("simple", "asap_simple.dat"),
    ("georges-bank-yellowtail", "GBYT.dat"),
    ("georges-bank-haddock", "BASE_3.DAT"),
]


def as_it_was_run(file, folder):
    """A copy of a real file's folder. Haddock's index months were edited after its run."""
    copy = shutil.copytree(file.parent, folder, copy_function=shutil.copyfile) / file.name
    copy.write_text(re.sub(r"4\.5\s+10\s+3\s+4\.5", "0.292 0.75 0.167 0.292", file.read_text()))
    return copy


def guide(form):
    """Initial value, phase, lambda and CV: for each age, the logistic and the double logistic."""
    rows = [[0.3, 2, 0, 0.5], [0.6, 2, 0, 0.5], *[[1, -1, 0, 0]] * (AGES - 3), [0.8, 2, 0, 0.5]]
    rows += [[2, 2, 0, 0.5], [0.7, 2, 0, 0.5], [1.5, 2, 0, 0.5], [0.5, 2, 0, 0.5]]
    return SimpleNamespace(form=form, rows=np.array([*rows, [4, 2, 0, 0.5], [0.9, 2, 0, 0.5]]))


def made_up(seed=0):
    """Two fleets with three blocks, and three indices of which the second is switched off."""
    random = np.random.default_rng(seed)

    def noise(*shape):
        return random.uniform(0.8, 1.2, shape or (YEARS, AGES)).round(3)

    def fleet(name, blocks, weights):
        return SimpleNamespace(
            name=name,
            blocks=blocks,
            pointers=weights,
            ages=(1, AGES),
            release_mortality=0.0,
            released=np.zeros((YEARS, AGES)),
            rows=[100 * noise(YEARS, AGES + 1), np.zeros((YEARS, AGES + 1))],
            lambdas=[1, 0],
            cvs=[0.1 * noise(YEARS), np.zeros(YEARS)],
            sizes=[(40 * noise(YEARS)).round(1), np.zeros(YEARS)],
            first_f=(0, 0.9, 0.2),
            f_steps=(0, 0.9),
        )

    def index(name, used, form):
        rows = noise(YEARS, AGES + 4) * [0, 50, 0.3, *[1] * AGES, 25]
        rows[:, 0] = np.arange(YEARS) + FIRST
        rows[2, 1:] = -999
        options = {"units": 2, "units_at_age": 2, "pointer": 2, "month": 4.5, "link": -1}
        return SimpleNamespace(
            name=name,
            **options,
            guide=guide(form),
            ages=(1, AGES),
            with_ages=1,
            used=used,
            rows=rows,
            weight=1,
            first_q=(0, 0.9, 0.05),
            q_steps=(0, 0.9),
        )

    return SimpleNamespace(
        mortality=0.3 * noise(),
        fecundity_option=0,
        spawning=0.4,
        maturity=np.minimum(noise() * np.arange(1, AGES + 1) / 3, 1),
        weights=[noise() * np.arange(1, AGES + 1) / n for n in (4, 5, 6)],
        blocks=[guide(form) for form in (1, 2, 3)],
        fleets=[fleet("Trawl", [1, 1, 2, 2, 1, 2], [1, 2]), fleet("Hook & line", [3] * 6, [2, 3])],
        indices=[index("Spring", 1, 1), index("Old", 0, 1), index("Autumn", 1, 2)],
        constants=0,
        phases=dict.fromkeys(PHASES.split(), 1) | {"q_steps": -1, "steepness": -1},
        recruit_cvs=np.full(YEARS, 0.5),
        recruit_lambda=1,
        start=(0, 0.9, 1),
        numbers=1000 * 0.6 ** np.arange(AGES),
        steepness=(0, 0.9, 1),
        scale=(0, 0.9, 900),
        scale_is_recruits=1,
        ignore_guesses=0,
    )


def text_of(m):
    fleets, indices = m.fleets, m.indices

    def of(things, name, at=None):
        return [getattr(t, name) if at is None else getattr(t, name)[at] for t in things]

    parts = [
        *(YEARS, FIRST, AGES, len(fleets), len(m.blocks), len(indices)),
        *(m.mortality, m.fecundity_option, m.spawning, m.maturity, len(m.weights), *m.weights),
        [*np.ravel(of(fleets, "pointers")), 1, 1, 2, 3],
        *(*of(fleets, "blocks"), of(m.blocks, "form"), *of(m.blocks, "rows")),
        *(of(fleets, "ages", 0), of(fleets, "ages", 1), [2, 4], 1, m.constants),
        of(fleets, "release_mortality"),
        *(*of(fleets, "rows", 0), *of(fleets, "rows", 1), *of(fleets, "released")),
        *(of(indices, key) for key in ("units", "units_at_age", "pointer", "month", "link")),
        *(of(of(indices, "guide"), "form"), of(indices, "ages", 0), of(indices, "ages", 1)),
        *(of(indices, "with_ages"), of(indices, "used")),
        *(*of(of(indices, "guide"), "rows"), *of(indices, "rows")),
        *(list(m.phases.values()), m.recruit_cvs, of(indices, "weight")),
        *(of(fleets, "lambdas", 0), of(fleets, "lambdas", 1)),
        *(np.transpose(of(fleets, key, at)) for key in ("cvs", "sizes") for at in (0, 1)),
        *(of(fleets, key, at) for key in ("first_f", "f_steps") for at in (0, 1)),
        *(m.start[:2], m.recruit_lambda),
        *(of(indices, key, at) for key in ("first_q", "q_steps") for at in (0, 1)),
        *(m.steepness[:2], m.scale[:2], m.start[2], m.numbers),
        *(of(fleets, "first_f", 2), of(indices, "first_q", 2)),
        *(m.scale_is_recruits, m.scale[2], m.steepness[2], 5, m.ignore_guesses),
        *(0, [1] * len(fleets), FIRST + YEARS, [FIRST + YEARS, -1, 3, -99, 1]),
        *([0, 1, 100, 200, 7, 2, FIRST, FIRST + 3, 1], -23456),
    ]
    body = "".join(f"# Part {n}\n{_lines(part)}" for n, part in enumerate(parts))
    names = "".join(f"#${each.name}\n" for each in (*fleets, *indices))
    return f"# ASAP VERSION 3.0\n# A made-up stock\n#\n{body}{names}"


def _lines(values):
    return "".join(" ".join(f"{v:.12g}" for v in row) + "\n" for row in np.array(values, ndmin=2))


def _rows(one):
    return one.rows[[slice(AGES), slice(AGES, AGES + 2), slice(AGES + 2, None)][one.form - 1]]


def estimates_of(m, seed=1):
    """Some values for whatever has a phase, in the order of the .par file."""
    random, used = np.random.default_rng(seed), [each for each in m.indices if each.used]

    def moved(phase, size):
        return random.normal(0, 0.2, size) * (m.phases[phase] > 0)

    def selectivity(one):
        rows = _rows(one)
        return rows[:, 0] * np.where(rows[:, 1] > 0, random.uniform(0.8, 1.1, len(rows)), 1)

    deviations = moved("deviations", YEARS)
    return SimpleNamespace(
        blocks=[selectivity(each) for each in m.blocks],
        first_f=np.log([each.first_f[2] for each in m.fleets]) + moved("first_f", len(m.fleets)),
        f_steps=moved("f_steps", (len(m.fleets), YEARS - 1)),
        deviations=deviations - deviations.mean(),
        start=moved("start", AGES - 1),
        first_q=np.log([each.first_q[2] for each in used]) + moved("first_q", len(used)),
        q_steps=[moved("q_steps", (each.rows[:, 1] > 0).sum() - 1) for each in used],
        indices=[selectivity(each.guide) for each in used],
        scale=math.log(m.scale[2]) + moved("scale", 1)[0],
        steepness=m.steepness[2] - abs(moved("steepness", 1)[0]),
    )


def par_of(p):
    parts = [each if isinstance(each, list) else [each] for each in vars(p).values()]
    return "# Estimates\n" + "".join(_lines(own) for part in parts for own in part)


def _curve(one, values):
    if one.form == 1:
        return np.array(values)
    age = np.arange(1, AGES + 1)
    curve = 1 / (1 + np.exp((values[0] - age) / values[1]))
    if one.form == 3:
        curve *= 1 - 1 / (1 + np.exp((values[2] - age) / values[3]))
    return curve / curve.max()


def _normal(distance, cv):
    variance = math.log(1 + (cv if cv > 0 else 100) ** 2)
    return math.log(variance) / 2 + distance**2 / variance / 2


def _multinomial(m, observed, predicted, size, counted=True):
    if observed.sum() <= 0:
        return -math.lgamma(int(size) + 1) * m.constants if size > 0 else 0
    shares = observed / observed.sum()
    logs = np.log(np.maximum(predicted / (predicted.sum() or 1), 1e-15))
    constant = sum(math.lgamma(int(size * s + 0.5) + 1) for s in shares) - math.lgamma(
        int(size) + 1
    )
    return -size * (shares * logs * counted).sum() + constant * m.constants


def run(m, p):
    """The numbers, the spawning biomass and each part of the objective."""
    r = SimpleNamespace(curves=[_curve(*each) for each in zip(m.blocks, p.blocks, strict=True)])
    r.multipliers = np.exp(np.column_stack([p.first_f, p.f_steps]).cumsum(1))
    r.selectivity = np.array([[r.curves[b - 1] for b in each.blocks] for each in m.fleets])
    whole = r.multipliers[:, :, None] * r.selectivity
    r.rates = [
        (f * (1 - each.released), f * each.released * each.release_mortality)
        for f, each in zip(whole, m.fleets, strict=True)
    ]
    r.z = m.mortality + np.sum(r.rates, (0, 1))
    eggs = m.maturity * (1 if m.fecundity_option else m.weights[1])
    alive, per_recruit = 1.0, 0.0
    for age, rate in enumerate(m.mortality[-1]):
        alive /= 1 - math.exp(-rate) if age == AGES - 1 else 1
        per_recruit += alive * eggs[-1, age] * math.exp(-m.spawning * rate)
        alive *= math.exp(-rate)
    r.r0, h = math.exp(p.scale) / (1 if m.scale_is_recruits else per_recruit), p.steepness
    alpha, beta = 4 * h * r.r0 / (5 * h - 1), r.r0 * per_recruit * (1 - h) / (5 * h - 1)
    spawning, r.numbers = eggs * np.exp(-m.spawning * r.z), np.zeros((YEARS, AGES))
    r.numbers[0, 1:] = m.numbers[1:] * np.exp(p.start)
    for year in range(YEARS):
        parents = r.numbers[max(year - 1, 0)] @ spawning[max(year - 1, 0)]
        r.numbers[year, 0] = alpha * parents / (beta + parents) * math.exp(p.deviations[year])
        if year:
            left = r.numbers[year - 1] * np.exp(-r.z[year - 1])
            r.numbers[year, 1:] = [*left[:-2], left[-2] + left[-1]]
    r.ssb = (r.numbers * spawning).sum(1)
    r.mean = r.numbers * (1 - np.exp(-r.z)) / r.z
    r.parts = _of_fleets(m, r) | _of_indices(m, p, r)
    r.penalty = _penalty(m, p, r)
    return r


def _of_fleets(m, r):
    parts = {}
    for kind, names in enumerate([("catch.total", "catch"), ("discard.total", "discards")]):
        total = at_age = 0
        for fleet, rates in zip(m.fleets, r.rates, strict=True):
            ages, constants = slice(fleet.ages[0] - 1, fleet.ages[1]), []
            for year, row in enumerate(fleet.rows[kind]):
                caught = (r.mean * rates[kind])[year, ages]
                weight = caught @ m.weights[fleet.pointers[kind] - 1][year, ages]
                distance = math.log((row[-1] + 1e-5) / (weight + 1e-5))
                total += fleet.lambdas[kind] * _normal(distance, fleet.cvs[kind][year])
                constants += [math.log(row[-1] * math.sqrt(2 * math.pi))] if row[-1] else []
                counted = fleet.released[year, ages] > 0 if kind else True
                observed = row[ages] * (row[-1] > 0)
                at_age += _multinomial(m, observed, caught, fleet.sizes[kind][year], counted)
            total += fleet.lambdas[kind] * m.constants * sum(constants[-kind:])
        parts |= {names[0]: total, f"{names[1]}.age.comp": at_age}
    return parts


def _of_indices(m, p, r):
    total = at_age = 0
    r.q, r.index_curves = [], []
    for n, index in enumerate(each for each in m.indices if each.used):
        own = r.selectivity[index.link - 1] if index.link > 0 else _curve(index.guide, p.indices[n])
        seen = r.mean if index.month == -1 else r.numbers * np.exp(-r.z * (index.month - 1) / 12)
        fish = {2: seen * own, 1: seen * own * m.weights[index.pointer - 1]}
        ages = slice(index.ages[0] - 1, index.ages[1])
        r.q.append(np.exp(np.cumsum([p.first_q[n], *p.q_steps[n]])))
        r.index_curves.append(np.array(own, ndmin=2)[0])
        for q, row in zip(r.q[-1], index.rows[index.rows[:, 1] > 0], strict=True):
            year = int(row[0]) - FIRST
            term = _normal(math.log(row[1] / q / fish[index.units][year, ages].sum()), row[2])
            total += index.weight * (term + m.constants * math.log(row[1] * (2 * math.pi) ** 0.5))
            if index.with_ages:
                predicted = fish[index.units_at_age][year, ages]
                at_age += _multinomial(m, row[3:-1][ages], predicted, row[-1])
    return {"index.fit.total": total, "index.age.comp": at_age}


def _penalty(m, p, r):
    """Apart from constants, and for first numbers that are drawn to their guesses."""
    used = [each for each in m.indices if each.used]
    terms = [(m.recruit_lambda, cv, d) for cv, d in zip(m.recruit_cvs, p.deviations, strict=True)]
    terms += [(*m.start[:2], each) for each in np.log(r.numbers[0] / m.numbers)]
    terms += [(*m.scale[:2], p.scale - math.log(m.scale[2]))]
    terms += [(*m.steepness[:2], math.log(p.steepness / m.steepness[2]))]
    for things, first, steps in ((m.fleets, "first_f", "f_steps"), (used, "first_q", "q_steps")):
        for n, each in enumerate(things):
            weight, cv, initial = getattr(each, first)
            terms += [(weight, cv, getattr(p, first)[n] - math.log(initial))]
            terms += [(*getattr(each, steps), step) for step in getattr(p, steps)[n]]
    for one, values in zip(
        [*m.blocks, *(i.guide for i in used)], p.blocks + p.indices, strict=True
    ):
        pairs = zip(_rows(one), values, strict=True)
        terms += [(*row[2:], math.log(value / row[0])) for row, value in pairs if row[2]]
    return sum(weight * _normal(distance, cv) for weight, cv, distance in terms)


def rdat_of(p, r):
    arrays = {"N.age": r.numbers, "SSB": r.ssb, "fleet.Fmult": r.multipliers}
    arrays |= {f"sel.m.fleet{n}": each for n, each in enumerate(r.selectivity, 1)}
    arrays |= {f"q.ind{n:02}": each for n, each in enumerate(r.q, 1)}
    arrays |= {"q.indices": [each[0] for each in r.q], "index.sel": r.index_curves}
    arrays |= {"logR.dev": p.deviations}
    singles = {f"lk.{name}": value for name, value in r.parts.items()}
    singles |= {"SR.R0": r.r0, "SR.steepness": p.steepness}
    lines = [f"{name} = {value:.9e}," for name, value in singles.items()]
    for name, array in arrays.items():
        lines += [
            f", {name} = structure(c(\n{', '.join(f'{v:.9e}' for v in np.ravel(array, 'F'))}),"
        ]
    return "\n".join(lines)
