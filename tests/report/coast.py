"""Small results for reports, none of which needs compiling."""

import json
import shutil
import tarfile
from itertools import pairwise
from pathlib import Path

import spatial_stock as ss

SAVED = Path(__file__).resolve().parents[1] / "samples" / "format-1"
AWKWARD = ("<script>", "a & b", "$x_1$")


def hypothesis(folder, areas=("north", "south"), title="Perch", extra=""):
    """Fish of weight 1 drift along a chain of areas, and a pulse takes 2 from the first."""
    edges = [
        {"from": origin, "to": to, "ages": "2+", "share": "drift"} for origin, to in pairwise(areas)
    ]
    first = json.dumps(areas[0])
    split = {area: 1 / len(areas) for area in areas}
    (folder / "nets.csv").write_text("year,biomass,sd\n2001,300,0.2\n2002,410,0.2\n2004,350,0.2\n")
    (folder / "coast.yaml").write_text(
        f"""\
format: 1
title: {json.dumps(title)}
years: 2001-2004
steps: 1
ages: 1-3+
areas: {json.dumps(areas)}
units: {{biomass: tonnes, numbers: thousands}}
parameters:
  most: {{prior: "lognormal(200, 0.5)"}}
  drift: {{prior: "uniform(0, 0.5)"}}
natural_mortality: 0.5
weight: 1
maturity: {{age: {{1: 0, 2+: 1}}}}
stocks:
  perch:
    recruitment:
      mean: beverton_holt(spawning_biomass, most, 50)
      split: {json.dumps(split)}
movement: {json.dumps(edges)}
fleets:
  boats:
    catch: [{{value: 0}}, {{areas: {first}, value: 2}}]
    timing: start
    selectivity: logistic(age, 2, 3)
observations:
  nets: {{table: nets.csv, of: biomass}}
{extra}""",
        encoding="utf-8",
    )
    return folder / "coast.yaml"


def run(folder, **settings):
    values = {"most": 200, "drift": 0.25}
    return ss.run(hypothesis(folder, **settings), values, out=folder / "result")


def saved(folder, name):
    return shutil.copytree(SAVED / name, folder / name)


def released(folder, name):
    """A result of that kind, as the first release wrote it."""
    with tarfile.open(SAVED / "every-kind" / "results.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(
            folder, [each for each in archive if Path(each.name).parts[:1] == (name,)]
        )
    return folder / name
