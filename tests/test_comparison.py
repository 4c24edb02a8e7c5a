"""The verdict: what it catches, and how seldom it cries wolf."""

import json

import numpy as np
import pytest
from models import EXP

import gerber_shiu as gs
from gerber_shiu.simulation.estimates import FIRST_BIN
from gerber_shiu.study.agreement import binned_agreement, scalar_agreement
from gerber_shiu.study.comparison import added_up, compare
from gerber_shiu.study.evaluation import evaluate
from gerber_shiu.study.fits import fit_law
from gerber_shiu.study.simulation import simulate_part

PAPER = {"id": "exp.1", "law": "exp", "process": "", "claim_rate": 10, "premium": 1, "sigma": 1, "x": 5, "q": 0.05}


def verdicts(case, paths=500_000, **simulated_differently):
    fits = fit_law(EXP, {}, {})
    evaluated = json.loads(json.dumps(evaluate(EXP, fits, [case], False), default=np.ndarray.tolist))
    sums = simulate_part(EXP, [case | simulated_differently], range(paths), seed=1, threads=1)
    checks = compare([case], {"exp": fits}, evaluated, sums, paths).checks
    return dict(zip(checks["quantity"], checks["verdict"], strict=True))


@pytest.mark.parametrize("sigma", [0, 1])
def test_a_two_percent_error_in_the_claim_rate_is_caught(sigma):
    case = PAPER | {"sigma": sigma}
    assert set(verdicts(case).values()) == {"pass"}
    assert verdicts(case, claim_rate=10.2)["total"] == verdicts(case, claim_rate=9.8)["total"] == "FAIL"


def test_a_wrong_shape_is_caught_where_the_total_cannot_tell():
    found = verdicts(PAPER | {"q": 0, "sigma": 0}, premium=1.2)
    assert (found["total"], found["undershoot"]) == ("pass", "FAIL")


def test_a_ruin_too_rare_is_no_pass_but_can_still_fail():
    case = PAPER | {"claim_rate": 0.2, "x": 30, "q": 0}
    assert set(verdicts(case, 20_000).values()) == {"not tested"}
    assert verdicts(case, 20_000, claim_rate=0.99)["total"] == "FAIL"


def test_jobs_add_up_to_the_whole():
    whole, *parts = (
        simulate_part(EXP, [PAPER], range(*ends), 1, 1) for ends in [(120_000,), (50_000,), (50_000, 120_000)]
    )
    np.testing.assert_allclose(added_up(parts)["exp.1"], whole["exp.1"], rtol=1e-14)


@pytest.mark.parametrize(
    "chances", [np.full(100, 0.01), 0.3 * 0.7 ** np.arange(60), np.array([0.5, 0.5]), np.array([0.006])]
)
def test_p_values_are_no_smaller_than_they_should_be(chances):
    """Far into the tail, on counts that can be drawn by the hundred thousand."""
    paths, trials = 20_000, 30_000
    counts = np.random.default_rng(0).multinomial(paths, [*chances, max(1 - chances.sum(), 0)], trials)[:, :-1] * 1.0
    binned = np.array([binned_agreement(chances, row, row, paths, False).p_value for row in counts])
    scalar = np.array([scalar_agreement(chances[-1], n, n, paths, True).p_value for n in counts[:, -1]])
    for level in (1e-2, 1e-3, 1e-4):
        most = level * trials + 4 * np.sqrt(level * trials)
        assert (binned < level).sum() <= most
        assert (scalar < level).sum() <= most


@pytest.mark.parametrize("injections", [None, gs.Injection(0.5)])
def test_p_values_of_weighted_paths(injections):
    model, edges = gs.Surplus(EXP, 1, 1.2, injections=injections), np.arange(21) / 4
    masses = model.at_ruin(2, 0.2).mass(overshoot=(edges, np.append(edges[1:], np.inf)))
    tallies = (model.simulate(2, 0.2, 3000, seed, edges=edges).sums[FIRST_BIN : FIRST_BIN + 21] for seed in range(400))
    p_values = np.array([binned_agreement(masses, *tally.T, 3000, bool(injections)).p_value for tally in tallies])
    assert (p_values < 0.05).sum() <= 20 + 4 * np.sqrt(20)
    assert p_values.min() < 0.05  # or the test could not fail
