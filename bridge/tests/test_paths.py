"""The paths of diffusion models, on exact networks whose right mean of |x| is 2."""

import cases
import numpy as np
import pytest
import sriw
import torch

pytestmark = pytest.mark.usefixtures("binary")

PLAIN = {"shape": (2,), "n": 64, "sets": 16, "objective": "none", "coupling": "sobol", "quiet": True}
WIDE = "time,alpha,sigma\n0,0,60\n1,1,0\n"


def score(x, t):
    t = t[:, None]
    return (t * cases.denoise(x, t, 1 - t) - x) / (1 - t) ** 2


def stepped(scheduler):
    """Returns the exact network for a scheduler, which takes only its whole steps."""

    def network(x, step):
        assert torch.equal(step, step.round()) and step.min() >= 0
        kept = scheduler.alphas_cumprod[step.long(), None].double()
        alpha, sigma = kept.sqrt(), (1 - kept).sqrt()
        data = cases.denoise(x, alpha, sigma)
        noise = (x - alpha * data) / sigma
        outputs = {"epsilon": noise, "sample": data, "v_prediction": alpha * noise - sigma * data}
        return outputs[scheduler.config.prediction_type].float()

    return network


class Module(torch.nn.Module):
    def __init__(self, f):
        super().__init__()
        self.f = f
        self.eval()

    def forward(self, x, t):
        return self.f(x, t)


def assert_right(drawn):
    assert np.abs(drawn.samples).mean() == pytest.approx(2, rel=0.01)
    assert np.abs(drawn.samples).std() == pytest.approx(0.25, rel=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("network", "conventions"),
    [
        (cases.edm, {"path": "edm"}),
        (cases.ddpm(cases.LINEAR), {"path": "ddpm-linear"}),
        (cases.ddpm(cases.SCALED_LINEAR), {"path": "ddpm-scaled-linear"}),
        (score, {"predicts": "score"}),
    ],
)
def test_one_named_convention_is_enough(network, conventions):
    assert_right(sriw.sample(Module(network), **conventions, **PLAIN))


@pytest.mark.parametrize(
    ("kind", "config"),
    [
        ("DDPMScheduler", {"beta_schedule": "squaredcos_cap_v2"}),
        ("EulerDiscreteScheduler", {"prediction_type": "sample", "num_train_timesteps": 4000, "beta_end": 0.005}),
        ("DDIMScheduler", {"prediction_type": "v_prediction", "rescale_betas_zero_snr": True}),
    ],
)
def test_a_scheduler_gives_the_path_and_the_prediction(kind, config):
    scheduler = getattr(pytest.importorskip("diffusers"), kind)(**config)
    assert_right(sriw.sample(Module(stepped(scheduler)), path=scheduler, **PLAIN))


def test_other_schedulers():
    diffusers = pytest.importorskip("diffusers")
    backwards = Module(lambda x, time: -cases.velocity(x, 1 - time / 1000))
    assert_right(sriw.sample(backwards, path=diffusers.FlowMatchEulerDiscreteScheduler(), **PLAIN))
    with pytest.raises(sriw.InputError, match="path='edm'"):
        sriw.sample(backwards, path=diffusers.EDMEulerScheduler(), **PLAIN)
    with pytest.raises(sriw.InputError, match="a name, a file or a scheduler"):
        sriw.sample(backwards, path=3, **PLAIN)


@pytest.mark.filterwarnings("error")
def test_a_wide_source_serves_samples_pools_and_estimates():
    wide = {"shape": (2,), "source_scale": 60, "quiet": True}
    network = Module(cases.wide_source)
    assert sriw.sample(network, **PLAIN | wide).samples.std() == pytest.approx(50, rel=0.02)
    pooled = sriw.estimate(sriw.sample(network, pool=32, n=8, sets=100, **wide), "x0*x0")
    assert pooled.estimate**0.5 == pytest.approx(50, rel=0.04)
    assert sriw.estimate(network, "x0*x0", budget=500, **wide).estimate ** 0.5 == pytest.approx(50, rel=0.03)


def test_a_tilt_keeps_its_table(tmp_path):
    table, network = tmp_path / "path.csv", Module(cases.wide_source)
    table.write_text(WIDE)
    common = {"shape": (2,), "quiet": True}
    tilt = sriw.train_tilt(network, "x0 > 150", path=table, predicts="velocity", solver="rk4", steps=24, **common)
    table.write_text(WIDE.replace("60", "30"))
    drawn = sriw.sample(network, tilt=tilt, sets=200, **common)
    assert sriw.estimate(drawn, "x0 > 150").estimate == pytest.approx(0.00135, rel=0.15)
    with pytest.raises(sriw.InputError, match="0,0,60"):
        sriw.sample(network, tilt=tilt, path=table, **common)


def test_the_push_and_its_residual_keep_the_path():
    network, common = Module(cases.ddpm(cases.SCALED_LINEAR)), {"shape": (2,), "quiet": True}
    residual = sriw.train_residual(network, path="ddpm-scaled-linear", n=4, steps=30, sets=100, epochs=2, **common)
    drawn = sriw.sample(network, residual=residual, sets=50, **common)
    assert drawn.record["reading"]["path"] == "ddpm-scaled-linear"
    rectified = sriw.sample(Module(cases.velocity), n=4, steps=30, sets=50, seed=drawn.record["seed"], **common)
    assert np.median(np.abs(drawn.samples - rectified.samples)) < 0.02
    assert np.isfinite(drawn.log_weight).all()


@pytest.mark.filterwarnings("ignore")
def test_an_exported_file_holds_its_path(tmp_path):
    table = tmp_path / "Path.csv"
    table.write_text("80,1,80\n0.002,1,0.002\n")
    file = sriw.export(Module(cases.edm), tmp_path / "edm.onnx", (2,), path=table, predicts="data")
    table.unlink()
    assert_right(sriw.sample(file, **PLAIN))
    file = sriw.export(Module(cases.wide_source), tmp_path / "wide.onnx", (2,), source_scale=60)
    assert sriw.sample(file, **PLAIN).samples.std() == pytest.approx(50, rel=0.02)
