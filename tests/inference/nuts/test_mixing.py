import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from spatial_stock.inference.nuts.mixing import mixing_of

print(mixing_of(np.random.default_rng(0).normal(size=(1, 4, 500))).shortfall < 1)
"""


def test_mixing_is_measured_quietly_where_the_cache_home_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    settings = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file")}
    outcome = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=settings, capture_output=True, text=True
    )
    assert (outcome.stdout, outcome.stderr) == ("True\n", "")
