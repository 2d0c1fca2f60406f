import numpy as np
import pytest

from spatial_stock.arrays.backend import namespace
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import PriorShape, Unconstrained
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.smc.reference import Reference
from spatial_stock.inference.smc.settlers import settled
from spatial_stock.inference.tempering.mixture import Mixture
from spatial_stock.inference.tempering.stages import Tempering
from tests.inference.toy_targets import make_target

SIZE, GAP = 20, 4.0


def twin_density(values, data):
    """Two standard normals of equal mass."""
    near, far = (-0.5 * ((values - centre) ** 2).sum(axis=0) for centre in (0, GAP))
    return namespace(values).logaddexp(near, far)


def test_settlers_stay_on_a_peak_that_looks_too_narrow_and_learn_its_shape():
    target = make_target(twin_density, np.zeros(SIZE), batch=128)
    space, unit = Unconstrained(target, PriorShape.of(target), True, 1), np.eye(SIZE)
    normals = [Metric(np.zeros(SIZE), unit, unit), Metric(np.full(SIZE, GAP), unit / 5, 5 * unit)]
    bases = Mixture.of(normals, np.array([0.99, 0.01]))
    with Workers(1) as workers:
        run = Tempering(space, bases, (1,), workers, 0.8, 2)
        reference, settlers = settled(Reference(space, bases, bases), run, lambda done: None)
    assert (settlers.points.mean(0) > GAP / 2).mean() == pytest.approx(0.5, abs=0.1)
    assert reference.bases.centres[1] == pytest.approx(GAP, abs=0.1)
    assert np.linalg.norm(reference.bases.factors[1], axis=1) == pytest.approx(1, abs=0.1)
