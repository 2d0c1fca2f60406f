"""What Stock Synthesis wrote: its estimates, and the spawning biomass that they gave."""

import math
import re
from bisect import bisect_left
from pathlib import Path

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.ss3.files.control import Control
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.ss3.files.words import Row, Words
from spatial_stock.tables.numbers import to_number
from spatial_stock.tables.text import decode, read_bytes

_HEADING = re.compile(r"(\w+)(?:\[(\d+)\])?:\s*")
_OTHER_NAMES = {"SR_parm": "SRparm", "recdev2": "recdev1"}
_ERAS = {"early": "recdev_early", "main": "recdev1", "late": "Fcast_recruitments"}
_WAY_OUT = "Run Stock Synthesis again, or move this file away to import without its estimates."


def take_estimates(path: Path, control: Control, fixed_too: bool) -> list[Line]:
    """Put the estimates in place of the initial values. Gives the fixed lines that disagree."""
    blocks, stale = _blocks(path), []

    def values(name: str, count: int, spare: bool = False) -> tuple[float, ...]:
        row = blocks.get(name, Row(Place(str(path)), ()))
        if len(row.values) < count or (len(row.values) > count and not spare):
            raise refusal(
                row.place,
                f"there are {len(row.values)} values of {name}, and the control file needs "
                f"{count}, so this file is cut off or belongs to another model. {_WAY_OUT}",
            )
        return row.values[:count]

    derived = [own.lines[0] for own in control.catchability.values() if own.floats]
    derived += [own.lines[0] for own in control.catchability.values() if own.link in (2, 4)]
    for name, lines in control.groups.items():
        for line, value in zip(lines, values(name, len(lines)), strict=True):
            if line.phase > 0 or fixed_too or line in derived:
                line.value = value
            elif not math.isclose(line.value, value, rel_tol=1e-5):
                stale.append(line)
    for number, line in enumerate((line for line in control.lines if line.spread), 1):
        own = values(f"parm_dev {number}", len(line.deviations), spare=True)
        line.deviations = dict(zip(line.deviations, own, strict=True))
    for name, era in control.recruitment.eras.items():
        if name == "late" and _ERAS[name] not in blocks:
            era.values = {}  # Without a forecast, there are none.
        elif era.values:
            own = values(_ERAS[name], len(era.values), spare=name == "late")
            era.values = dict(zip(era.values, own, strict=True))
    fishing = control.fishing
    if fishing.estimated:
        # Some releases keep no rates for the fleets that are solved from their catch.
        cells = list(fishing.rates)
        if "F_rate" in blocks and len(blocks["F_rate"].values) < len(cells):
            cells = [cell for cell in cells if cell[0] in fishing.estimated]
        fishing.rates |= dict(zip(cells, values("F_rate", len(cells)), strict=True))
    return stale


def _blocks(path: Path) -> dict[str, Row]:
    words, found = Words(path), dict[str, tuple[Place, list[float]]]()
    matches = ((line, _HEADING.fullmatch(text.strip())) for line, text in words.comments.items())
    headings = [(line, match) for line, match in matches if match]
    starts = [line for line, _ in headings]
    while words:
        value, above = words.number("an estimate"), bisect_left(starts, words.place.line or 0)
        if not above:
            raise words.fault(f"this value has no heading such as # MGparm[1]:. {_WAY_OUT}")
        match = headings[above - 1][1]
        name = _OTHER_NAMES.get(match[1], match[1])
        name += f" {match[2]}" * (name == "parm_dev")
        found.setdefault(name, (words.place, []))[1].append(value)
    return {name: Row(place, tuple(values)) for name, (place, values) in found.items()}


def read_summary(path: Path) -> dict[str, float]:
    """The first number after each label of `ss_summary.sso` or `Report.sso`."""
    found: dict[str, float] = {}
    for text in decode(read_bytes(path, None), str(path)).split("\n"):
        if len(words := text.split(maxsplit=2)) > 1 and (value := to_number(words[1], ".")):
            found.setdefault(words[0].replace("SPB_", "SSB_"), value)
    return found
