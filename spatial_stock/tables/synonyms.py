"""The standard column that a user's header stands for."""

import difflib
import re
from collections.abc import Collection, Iterable

from spatial_stock.tables.options import Label
from spatial_stock.tables.text import fold

# As `fold` leaves them: English, Spanish, Portuguese, French and Norwegian.
_SYNONYMS = {
    "year": "yr ano anio annee ar aar",
    "step": "quarter quarters qtr season seasons time_step timestep trimestre kvartal",
    "age": "age_group age_class edad idade alder",
    "length": "len length_cm length_mm length_class length_bin talla comprimento longueur lengde",
    "area": "omrade",
    "stock": "bestand",
    "state": "sex sexo sexe",
    "fleet": "flota frota flottille flate",
    "from": "from_area area_from origin",
    "to": "to_area area_to destination",
    "sd": "log_sd sd_log sdlog",
    "sample_size": "samplesize",
}
_REMARKS = (
    "note remark comment source reference nota comentario observacione observacoe fuente fonte "
    "remarque commentaire merknad kommentar kilde"
)
_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in words.split()}


def standard_name(header: Label, names: Iterable[str]) -> str | None:
    """Which of `names` a header stands for, if any."""
    word = "_".join(re.findall(r"[^\s_.()\[\]-]+", fold(header)[:100]))
    spellings = {fold(name).replace("-", "_"): name for name in names}
    forms = (word, word.removesuffix("s"), _MEANINGS.get(word))
    return next((spellings[form] for form in forms if form in spellings), None)


def is_remark(header: str) -> bool:
    return fold(header).removesuffix("s") in _REMARKS.split()


def corner_axes(header: str, names: Collection[str]) -> tuple[str, str] | None:
    """The axis down and the axis across, for a corner cell such as `year/age`."""
    sides = re.split(r"[/\\]", header)
    if len(sides) != 2:
        return None
    down, across = (standard_name(side, names) for side in sides)
    return (down, across) if down and across and down != across else None


def misspelt(title: str, names: Iterable[str]) -> str | None:
    """The name that a header misses by a slip. Stricter than `suggestion`: rate is no state."""
    word = fold(title)
    for name in names:
        alike = len(name) > 2 and word[:1] == name[0] and abs(len(word) - len(name)) < 2
        swapped = sorted(word) == sorted(name)
        if alike and (swapped or difflib.SequenceMatcher(None, word, name).ratio() >= 0.75):
            return name
    return None
