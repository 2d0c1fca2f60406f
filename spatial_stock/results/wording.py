"""Numbers and users' text, as they are shown to people."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import count

ROUNDING = 1e-9
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: object) -> str:
    """The text with every code that could steer a terminal spelt out. Line breaks stay."""
    if (whole := str(text)).isprintable():
        return whole
    return "".join(repr(each)[1:-1] if _steers(each) else each for each in whole)


def one_line(text: object) -> str:
    return printable(" ".join(str(text).split()))


def _steers(character: str) -> bool:
    control = unicodedata.category(character) in ("Cc", "Cs") and character != "\n"
    return control or unicodedata.bidirectional(character) in _REORDERING


def probability_text(log_probability: float) -> str:
    """Never 0 or 1, neither of which data can give."""
    probability = math.exp(log_probability)
    if probability > 0.9999:
        return "> 0.9999"
    return f"{probability:.4f}" if probability >= 0.001 else from_log(log_probability)


def from_log(log_value: float) -> str:
    """Two figures of a number that may be too large or too small for a float."""
    if abs(log_value) < 700:
        value = float(f"{math.exp(log_value):.2g}")
        return f"{value:,g}" if 0.001 <= value < 1e6 else f"{value:.1e}"
    exponent, rest = divmod(log_value / math.log(10), 1)
    return f"{min(10**rest, 9.9):.1f}e{int(exponent):+d}"


def number_text(value: float | None, form: str = ",.5g", *, scale: float = 0.0) -> str:
    """A dash where there is no number, and 0 for one that is only rounding error beside `scale`."""
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0 or abs(value) < ROUNDING * abs(scale) < math.inf:
        value = type(value)(0)
    return f"{value:,.0f}" if form.endswith("g") and 1e4 <= abs(value) < 1e12 else f"{value:{form}}"


def error_text(error: float | None, decimals: int) -> str:
    """Rounded up, so that only an exact figure has an error of zero."""
    if error is None or not math.isfinite(error):
        return "-"
    return f"{math.ceil(round(error * 10**decimals, 6)) / 10**decimals:.{decimals}f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def distinct_names(names: Iterable[str], taken: Sequence[str] = ()) -> list[str]:
    """A name that is repeated takes a number: `base`, `base (2)`."""
    found = list(taken)
    for name in names:
        numbered = (f"{name} ({n})" if n > 1 else name for n in count(1))
        found.append(next(each for each in numbered if each not in found))
    return found[len(taken) :]
