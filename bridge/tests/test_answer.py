"""From a model to an answer in one call."""

import numpy as np
import pytest
import sriw
from gaussian import velocity

pytestmark = [pytest.mark.filterwarnings("error::sriw.SriwWarning"), pytest.mark.usefixtures("binary")]


def test_a_generators_every_call_counts():
    spent = []

    def fn(z, steps):
        spent.append(len(z) * steps / 24)
        return np.tanh(z) + 1 + 1 / steps

    answer = sriw.estimate(sriw.Generator(fn, (2, 3), steps=24), lambda x: x, budget=150)
    assert answer.cost == pytest.approx(sum(spent), abs=1e-3) and 140 < answer.cost <= 150
    assert answer.estimate.shape == (2, 3) and answer.plan["for"] == "sampler" and "Plan: " in answer.text
    np.testing.assert_allclose(answer.estimate, 1 + 1 / 24, atol=0.02)


def test_a_margin_finds_a_rare_event_and_truth_values_do_not():
    g = sriw.Generator(lambda z: z, 3)
    assert sriw.estimate(g, event=lambda x: x[:, 0] - 3.719, error="10%").estimate == pytest.approx(1e-4, rel=0.1)
    assert sriw.estimate(g, event=lambda x: x[:, 0] > 0).estimate == pytest.approx(0.5, abs=0.05)
    with pytest.warns(sriw.SriwWarning, match="comparison of numbers"):
        assert sriw.estimate(g, event=lambda x: x[:, 0] > 5).estimate is None


def test_a_name_a_velocity_and_conditions():
    assert sriw.estimate(model="ring8", f="x0").estimate == pytest.approx(0, abs=0.05)
    answer = sriw.estimate(velocity, "x0", shape=2, each={"mean": [[0.0, 0], [2, 0]]}, paired=True, quantile=0.5)
    assert answer.plan["for"] == "flow" and answer.each[1].differences[0].estimate == pytest.approx(2, abs=0.01)
    assert answer.each[1].quantiles[0.5].estimate == pytest.approx(2, abs=0.1)
