"""With default options, on every model of `evidence/`. `pytest -s` prints the manual's figures."""

import json

import pytest

import spatial_stock as ss
from validation.evidence.truths import HERE, TRUTHS

SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 6))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", TRUTHS)
def test_the_evidence_is_within_four_of_its_errors(name, seed):
    found = ss.sample(HERE / name / "hypothesis.yaml", seed=seed)
    truth = json.loads((HERE / name / "expected.json").read_text())["log_evidence"]
    miss, error = found.log_evidence - truth, found.summary["log_evidence_se"]
    print(f"\n{name} {seed} {found.summary['method']}: {miss:+.3f}, error {error:.3f}")
    assert found.failed_checks == []
    assert abs(miss) <= min(max(4 * error, 0.02), 0.1 if name == "kalman" else 1) and error <= 0.1


def test_the_pulse_beats_its_rival():
    found = ss.compare([HERE / name / "hypothesis.yaml" for name in ("pulse-year", "pulse-rival")])
    assert found.summary["hypotheses"][0]["probability"] == pytest.approx(0.986, abs=0.002)
