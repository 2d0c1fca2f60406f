"""A small, invented model of Stock Synthesis, any part of which a test can replace."""

import numpy as np

from spatial_stock.hypothesis.loading import load
from spatial_stock.importers import IMPORTERS
from spatial_stock.importers.ss3.files.control import read_control
from spatial_stock.importers.ss3.files.data import read_data
from spatial_stock.importers.ss3.files.words import Words
from spatial_stock.model.model import Model

YEARS, AGES, MIDPOINTS = np.arange(2001, 2007), np.arange(7), np.arange(12.5, 50, 5)


def line(value, phase=-1, prior="0 0 0", varying="0 0 0 0 0 0 0", bounds="-2000 2000"):
    return f"{bounds} {value} {prior} {phase} {varying}\n"


def lines(*values):
    return "".join(map(line, values))


def short(*values, phase=-1):
    return "".join(line(value, phase, varying="") for value in values)


STARTER = """\
data.ss
control.ss
0 0 1 0 0 0 1 1 0  # the source of values, and settings for the output
10  # the last phase
0 1 0 -1 -1 0 0.0001
{retrospective}
1 1 1 1 3 0 0 0
3.30
"""

DATA = """\
#C An invented stock
2001
2006
{seasons}
2  # subseasons
{spawning_month}
{sexes}
6  # the oldest age
{areas}
2  # fleets
1 -1 1 1 0 {fishery}
3 1 1 2 0 Acoustic
{catch}-9999 0 0 0 0
1 1 0 0
2 {index_units} 0
{index}-9999 0 0 0 0
{discards}
{mean_sizes}
2 5 10 45  # the population's lengths
{lengths}
{ages}
{sizes_at_age}
{environment}
{size_methods}
{tags}
0  # morphs
0  # priors on selectivity
999
"""

CONTROL = """\
{empirical}
1  # growth patterns
{platoons}
{settlement}
{movement}
{blocks}
1
{line_sources}
{mortality}
{growth}
{spread}
{maturity}
1  # the first mature age
{fecundity}
{sex_change}
{offsets}
{female}{male}{shares}{cohort}{moves}{female_fraction}{biology_extras}0 0 0 0 0 0 0 0 0 0
{curve}
{steepness_at_start} 0
{curve_lines}{sigma}{regime}{autocorrelation}{curve_extras}{deviations}
0.2 {ballpark}
{fishing}
{start_f}2 {q_settings}
-9999 0 0 0 0 0
{q_lines}{length_pattern}
0 0 0 0
{age_pattern}
0 0 0 0
{selectivity}0  # 2D autoregression
0  # tags
{adjustments}-9999 0 0
1 1
{lambdas}-9999 0 0 0 0
0
999
"""

FEMALE = {"mortality": [0.3], "growth": [15, 40, 0.4], "spread": [0.1, 0.1]}
FEMALE |= {"weight": [1e-5, 3], "maturity": [28, -0.4], "fecundity": [1, 0]}


def female(**changes):
    own = FEMALE | changes
    return "".join(each if isinstance(each, str) else lines(*each) for each in own.values())


PARTS = {
    "retrospective": 0,
    "seasons": "1\n12",
    "spawning_month": 1,
    "sexes": 2,
    "areas": 1,
    "fishery": "Trawl",
    "catch": "".join(f"{year} 1 1 {year - 1990} 0.05\n" for year in YEARS),
    "index_units": "1 0",
    "index": "2002 7 2 310 0.2\n2004 7 2 280 0.25\n2006 7 2 240 0.2\n",
    "discards": 0,
    "mean_sizes": 0,
    "lengths": "1\n"
    + "-1 0.001 0 0 0 0 1\n" * 2
    + "4\n15 20 30 40\n"
    + "2003 7 1 3 0 40 1 6 9 2 2 8 7 1\n"
    + "2005 7 1 3 0 30 2 7 6 1 1 9 5 3\n"
    + "-9999 0 0 0 0 0 0 0 0 0 0 0 0 0",
    "ages": "3\n1 2 4\n1\n0.5 1.5 2.5 3.5 4.5 5.5 6.5\n0.2 0.3 0.4 0.5 0.6 0.7 0.8\n"
    + "-1 0.001 0 0 0 0 1\n" * 2
    + "3\n"
    + "2004 7 2 0 0 1 -1 -1 25 12 9 4 0 0 0\n"
    + "-9999 0 0 0 0 0 0 0 0 0 0 0 0 0 0",
    "sizes_at_age": 0,
    "environment": 0,
    "size_methods": 0,
    "tags": 0,
    "empirical": 0,
    "platoons": 1,
    "settlement": "4 1 1 0\n1 1 1 0",
    "movement": "",
    "blocks": 0,
    "line_sources": "1 1 1 1 1",
    "mortality": 0,
    "growth": "1\n1 6 -998 0",
    "spread": "0 0",
    "maturity": 1,
    "fecundity": 1,
    "sex_change": 0,
    "offsets": 1,
    "female": female(),
    "male": lines(0.35, 0, 36, 0, 0, 0, 1e-5, 3),
    "shares": "",
    "cohort": line(1),
    "moves": "",
    "female_fraction": line(0.5),
    "biology_extras": "",
    "curve": 3,
    "steepness_at_start": 0,
    "curve_lines": line(6.5, 1, bounds="3 12") + line(0.7),
    "sigma": line(0.5),
    "regime": line(0),
    "autocorrelation": line(0),
    "curve_extras": "",
    "deviations": "2 2001 2006 2\n0",
    "ballpark": -1,
    "fishing": "3 3 4",
    "start_f": "",
    "q_settings": "1 0 0 0 0",
    "q_lines": line(0.1, 1, bounds="-5 5"),
    "length_pattern": "1 0 0 0",
    "age_pattern": "0 0 0 0",
    "selectivity": line(25, 2, "26 5 6", bounds="12 45") + line(8, 2, bounds="1 20"),
    "adjustments": "",
    "lambdas": "",
}


def files(**changes):
    assert changes.keys() <= PARTS.keys()
    texts = {"starter.ss": STARTER, "data.ss": DATA, "control.ss": CONTROL}
    return {name: text.format(**PARTS | changes) for name, text in texts.items()}


FILES = files()


def write(folder, texts):
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def parameter_file(folder, **vectors):
    """The control file's initial values as estimates, with any other vectors that are given."""
    control = read_control(Words(folder / "control.ss"), read_data(Words(folder / "data.ss"), 0))
    blocks = {
        f"{name}[{at}]": [own.value]
        for name, group in control.groups.items()
        for at, own in enumerate(group, 1)
    }
    blocks["recdev2"] = control.recruitment.eras["main"].values.values()
    blocks |= {name.replace("parm_dev", "parm_dev[1]"): own for name, own in vectors.items()}
    text = "".join(f"# {name}:\n {' '.join(map(str, own))}\n" for name, own in blocks.items())
    return f"# Number of parameters = 1\n{text}"


class Run:
    """A model, imported and evaluated at its estimates."""

    def __init__(self, folder, derived=None, more_files=None, vectors=None, **changes):
        approximate = changes.pop("approximate", False)
        source = write(folder / "source", files(**changes) | (more_files or {}))
        write(source, {"ss3.par": parameter_file(source, **vectors or {})})
        self.imported, out = IMPORTERS["ss3"].read(source, approximate), write(folder / "out", {})
        self.imported.write(out)
        asked = "".join(
            f"  asked_{name}: {{of: '{of}', by: [{by}]}}\n"
            for name, (of, by) in (derived or {"total": ("spawning_biomass", "year")}).items()
        )
        write(out, {"asked.yaml": f"extends: stock.yaml\nderived:\n{asked}"})
        self.model = Model(load(out / "asked.yaml"))
        self.vector = self.model.parameters.vector(self.imported.values)
        self._derived = self.model.derived(self.vector[:, None])

    def __getitem__(self, name):
        return self._derived[f"asked_{name}"].array[..., 0]

    @property
    def log_likelihood(self):
        return self.model.evaluate(self.vector).log_likelihood
