"""The Laplace approximation at SAM's own estimates. The search for them is in validation/."""

import numpy as np
import pytest

import spatial_stock as ss
from tests.outside import cod


def test_at_sams_parameters_the_objective_and_the_states_are_sams(outside, tmp_path):
    ss.import_lowestoft(outside / "north-sea-cod", tmp_path / "cod")
    values = cod.natural_values(cod.expected(outside, "parameters").value.to_numpy())
    fit = ss.fit("outside/north-sea-cod", data=tmp_path / "cod", fix=values)
    assert not fit.warnings
    assert cod.objective(fit) == pytest.approx(cod.OBJECTIVE, abs=0.001)
    theirs = cod.expected(outside, "states")
    numbers = cod.states(fit, "log_recruits", "log_start", "log_numbers")
    np.testing.assert_allclose(numbers.value, theirs.log_n, atol=1e-5)
    np.testing.assert_allclose(cod.states(fit, "log_fishing").value, theirs.log_f, atol=1e-5)
