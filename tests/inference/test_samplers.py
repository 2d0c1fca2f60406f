import pytest

from spatial_stock.inference.importance.proposals import PROPOSALS
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.samplers import SAMPLERS
from spatial_stock.inference.settings import Sampling
from tests.inference.toy_targets import make_target, normal

TARGET, _, LOG_EVIDENCE = normal(3)
SETTINGS = [{"method": name} for name in SAMPLERS] + [{"proposal": name} for name in PROPOSALS]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_every_sampler_and_proposal_gives_the_evidence_and_resumes(settings, tmp_path):
    job = TARGET, Sampling(1, draws=2000, **settings), Workers(1), lambda *_: None
    first, again = (draws_from(*job, checkpoints=tmp_path / "state") for _ in range(2))
    allowed = 4 * first.fields["log_evidence_se"]
    assert abs(first.fields["log_evidence"] - LOG_EVIDENCE) < allowed
    assert first.values.shape[0] == 3 and not first.failed_checks
    assert list(tmp_path.iterdir()) and (again.values == first.values).all()


def test_without_parameters_the_evidence_is_the_likelihood():
    target = make_target(lambda values, data: values.sum(axis=0) - 3, [])
    assert draws_from(target, Sampling(1), Workers(1), lambda *_: None).evidence == (-3, 0)
