"""Estimates of arrays, quantiles and paired differences."""

import numpy as np
import pytest
import sriw


def test_an_array_keeps_its_shape():
    drawn = sriw.sample("ring2", pool=32, sets=10, steps=4)
    found = sriw.estimate(drawn, [lambda x: x[:, :, None] * x[:, None, :] * [[[1], [2]]], "2 * x0 * x1", "x"])
    low, high = found.ci95
    assert found.estimate.shape == found.stderr.shape == low.shape == (2, 2)
    assert (found.estimate[1, 0], low[1, 0], high[1, 0]) == pytest.approx((found[1].estimate, *found[1].ci95), abs=1e-5)
    assert found[2].estimate.shape == (2,)
    with pytest.raises(sriw.Error, match="is an array"):
        float(found)
    pytest.importorskip("pandas")
    assert found.to_frame().loc["x[1]", "estimate"] == found[2].estimate[1]


def test_paired_conditions_have_differences_and_quantiles():
    g = sriw.Generator(lambda z, shift: z + shift, shape=(1,))
    drawn = sriw.sample(g, each={"shift": np.array([[0.0], [3.0]])}, paired=True, sets=20)
    first, second = sriw.estimate(drawn, "x0", quantile=[0.5, 0.9]).each
    assert first.differences == ()
    assert second.differences[0].ci95 == pytest.approx((3, 3), abs=1e-5)
    low, high = second.quantiles[0.9].ci95
    assert low < 3 + 1.2816 < high < low + 1
