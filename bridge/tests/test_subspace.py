import numpy as np
import pytest
import sriw


def test_a_black_box_is_searched_along_given_directions(tmp_path):
    g = sriw.Generator(lambda z: z[:, 0, :, :].sum((1, 2))[:, None] / 8, (2, 8, 8))
    directions = np.zeros((1, 2, 8, 8))
    directions[0, 0] = 1
    tilt = sriw.train_tilt(g, "x0 > 4", subspace=directions, plot=tmp_path / "directions.png")
    assert tilt.record["noise_shape"] == [2, 8, 8] and (tmp_path / "directions.png").exists()
    assert sriw.estimate(sriw.sample(g, tilt=tilt, sets=300)).estimate == pytest.approx(3.167e-5, rel=0.1)
    direct = sriw.estimate(g, event="x0 > 4", subspace=directions.reshape(1, -1), budget=10_000)
    assert direct.estimate == pytest.approx(3.167e-5, rel=0.1)
    with pytest.raises(sriw.InputError, match="shape"):
        sriw.train_tilt(g, "x0 > 4", subspace=np.ones((1, 64)))
