"""Faults in users' input: each has a place, says what is wrong, and gives the way out."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

MOST_SHOWN = 40


@dataclass(frozen=True)
class Place:
    """A file, and a line of it (counted from 1) where one is known."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Fault:
    place: Place | None
    message: str

    def __str__(self) -> str:
        """Control codes from a user's file are spelt out, so that no terminal obeys them."""
        text = self.message if self.place is None else f"{self.place}: {self.message}"
        return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


class InputError(ValueError):
    """Bad input. `faults` holds everything that was found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_SHOWN} more faults.")
        return "\n".join(lines)


def refusal(place: Place | None, message: str) -> InputError:
    """The error for a single fault."""
    return InputError(Fault(place, message))


class Faults:
    """Collects faults, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, place: Place | None, message: str) -> None:
        self.found.append(Fault(place, message))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the faults that the block raises, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.faults)

    def error(self) -> InputError:
        return InputError(*self.found)

    def raise_any(self) -> None:
        if self.found:
            raise self.error()


def require_whole(faults: Faults, what: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        faults.add(None, f"{what} must be a whole number, {least} or more, not {value}.")


def require_seed(seed: object) -> None:
    faults = Faults()
    require_whole(faults, "The seed", seed, 0)
    faults.raise_any()


def check_counts(**settings: tuple[object, int, int]) -> None:
    """Each is a value, the least and the most; the key is its option."""
    faults = Faults()
    for option, (value, least, most) in settings.items():
        before = len(faults.found)
        require_whole(faults, f"--{option}", value, least)
        if len(faults.found) == before and value > most:  # type: ignore[operator]
            faults.add(None, f"--{option} may be {most:,} at most.")
    faults.raise_any()


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest valid name, or lists the names if none is near."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    near = difflib.get_close_matches(str(word).casefold()[:100], names, n=1)
    if near:
        return f'Did you mean "{names[near[0]]}"?'
    if not names:
        return "None is defined."
    shown = list(names.values())
    return f"Choose from: {', '.join(shown[:12])}{', ...' if len(shown) > 12 else ''}."
