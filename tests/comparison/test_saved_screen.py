import pytest

from spatial_stock.comparison.saved_screen import SavedScreen
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from tests.building import model_of

HEIGHTS = [3.0, 1.0, 5.0, 4.0, 2.0, 6.0]


def screen(path, asked, stop=None):
    """As in the real screen, each evidence depends a little on the best before it."""

    def prepare():
        best = [0.0]

        def evidence(kind, partition):
            if partition[0] == stop:
                raise KeyboardInterrupt
            asked.append(partition[0])
            found = HEIGHTS[partition[0]] + best[0] / 100
            best[0] = max(best[0], found)
            return found

        asked.append("prepared")
        return evidence

    saved = SavedScreen(prepare, Checkpoint(path, model_of().target(), ()))
    return [saved("separate", (at,)) for at in range(len(HEIGHTS))]


def test_a_stopped_screen_repeats_only_its_leaders_and_ends_as_an_unbroken_one(tmp_path):
    path, resumed, again = tmp_path / "screen.npz", [], []
    with pytest.raises(KeyboardInterrupt):
        screen(path, [], stop=4)
    assert screen(path, resumed) == screen(None, []) == screen(path, again)
    assert (resumed, again) == (["prepared", 0, 2, 4, 5], [])
