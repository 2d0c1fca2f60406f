"""Which rungs the ladder samples, with made-up evidences in place of the search and the draws."""

from types import SimpleNamespace

import pytest

from spatial_stock.commands.inputs import prepare
from spatial_stock.commands.structures import Ascent
from spatial_stock.comparison.partition_search import Screening
from spatial_stock.structures.kinds import MEANINGS, PARTED
from tests.structures import shore


def climbed(ascent, evidences):
    def of(subject):
        return next(own for kind, own in evidences.items() if subject.name.startswith(kind))

    def searching(subjects):
        peaks = [SimpleNamespace(log_mass=of(subject)) for subject in subjects]
        return [SimpleNamespace(peaks=[own], space=SimpleNamespace(size=200)) for own in peaks]

    def fitting(subjects, before, peaks):
        return [SimpleNamespace(summary={"log_evidence": of(subject)}) for subject in subjects]

    return [subject.name for subject in ascent.climb(fitting, searching, print)[0]]


@pytest.fixture
def ascent_of(tmp_path, monkeypatch):
    monkeypatch.setattr("spatial_stock.commands.structures.is_small", lambda target: False)
    monkeypatch.setattr(Ascent, "_outsiders_among", lambda *given: {})
    return lambda stocks: Ascent(prepare(shore.write(tmp_path, "mixed", stocks), None), None, 1)


def test_a_large_rung_that_is_hopeless_is_not_sampled_and_says_why(ascent_of):
    ascent = ascent_of((0, 0))
    names = climbed(ascent, dict.fromkeys(MEANINGS, 0.0) | {"mixed": -301.0, "homing": -299.0})
    assert [name.removesuffix("-AB") for name in names] == [k for k in MEANINGS if k != "mixed"]
    (omission,) = ascent._omissions()
    assert omission["structure"] == "mixed" and "301 behind" in omission["reason"]
    assert len(ascent.effective_odds()) == 5
    assert ascent.odds.boundary_map()[0]["probability"] == pytest.approx(2 / 4)


def test_two_rungs_are_sampled_however_far_the_second_is_behind(ascent_of):
    evidences = {kind: -1000.0 * at for at, kind in enumerate(MEANINGS)}
    assert climbed(ascent_of((0, 0)), evidences) == ["mixed", "local-recruitment"]


@pytest.mark.parametrize(("error", "warned"), [(2.0, False), (5.0, False), (40.0, True)])
def test_a_screen_that_was_far_out_says_that_it_may_have_misled(
    ascent_of, monkeypatch, error, warned
):
    """The partitions that are passed over are 20 behind by the screen."""
    ascent = ascent_of((0, 0, 0))
    screened = {
        each: dict.fromkeys(PARTED, -error - 20 * (each != (0, 1, 1))) for each in ascent._census
    }
    monkeypatch.setattr(ascent, "_screening", lambda *given: Screening(screened, {}))
    climbed(ascent, dict.fromkeys(MEANINGS, 0.0))
    assert [f"out by as much as {error:.0f}" in text for text in ascent.doubts()] == [True] * warned
