"""The start check, on models whose right reading is known."""

import warnings

import cases
import pytest
import sriw
import torch

pytestmark = pytest.mark.usefixtures("binary")


def watched(model, run=sriw.sample, **keywords):
    """Returns a run's result, its warnings, and the time of every row that the model was given."""
    times = []

    def counted(x, t):
        times.extend(t.tolist())
        return model(torch.as_tensor(x), torch.as_tensor(t))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = run(counted, **{"shape": 2, **keywords})
    return (
        result,
        " ".join(str(w.message) for w in caught if "start check" in str(w.message) or "batch" in str(w.message)),
        times,
    )


@pytest.mark.parametrize("size", [{"n": 2, "steps": 10}, {"n": 30}])
@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (cases.velocity, {}),
        (cases.padded, {"shape": (2, 40)}),
        (lambda x, t: cases.velocity(x, t[:1]), {}),
        (cases.edm, {"path": "edm"}),
        (cases.ddpm(cases.LINEAR), {"path": "ddpm-linear"}),
        (cases.ddpm(cases.SCALED_LINEAR), {"path": "ddpm-scaled-linear"}),
        (cases.wide_source, {"source_scale": 60}),
        (
            lambda x, t: (t[:, None] * cases.velocity(x, t) - x) / (1 - t[:, None]),
            {"predicts": "score"},
        ),
    ],
)
def test_a_right_reading_raises_no_alarm(model, keywords, size):
    assert watched(model, **keywords, **size)[1] == ""


@pytest.mark.parametrize("size", [{"n": 2, "steps": 10}, {"n": 30}])
@pytest.mark.parametrize(
    ("model", "keywords", "cure"),
    [
        (
            cases.edm,
            {"predicts": "data", "flip_time": True, "time_scale": 80},
            "path='edm'",
        ),
        (cases.edm, {"path": "edm", "predicts": "noise"}, "predicts='data'"),
        (
            cases.ddpm(cases.LINEAR),
            {"path": "ddpm-linear", "predicts": "data"},
            "predicts='noise'",
        ),
        (lambda x, t: cases.velocity(x, t / 1000), {}, "time_scale=1000"),
    ],
)
def test_a_misreading_is_told_its_cure(model, keywords, cure, size):
    assert cure in watched(model, **keywords, **size)[1]


def test_a_model_of_one_step_is_asked_about_no_other_time():
    _, warning, times = watched(cases.one_step, steps=1, n=4, pool=16, fingerprint="one")
    assert warning == ""
    assert set(times) == {0}


def test_where_it_is_unsure_it_offers_a_generator():
    warning = watched(lambda x, t: 2 * x / (1 + 2 * t[:, None]), objective="none")[1]  # The straight map from z to 3z.
    assert "variance 9" in warning
    assert "sriw.Generator" in warning
    assert "wrong" not in warning


@pytest.mark.parametrize(("n", "steps", "most"), [(2, 4, 32), (10, 50, 50), (40, 100, 400)])
@pytest.mark.parametrize("model", [cases.velocity, lambda x, t: -cases.velocity(x, 1 - t), cases.one_step])
def test_it_keeps_to_its_share_and_to_the_times_of_the_run(model, n, steps, most):
    times = watched(model, n=n, steps=steps)[2]
    assert 0 < len(times) - n * steps <= most
    times = watched(model, n=n, steps=steps, fingerprint="own")[2]
    assert max(times) == pytest.approx(1 - 1 / steps)


def test_it_can_be_skipped():
    _, warning, times = watched(cases.one_step, n=2, steps=4, check=False, fingerprint="own")
    assert (warning, len(times)) == ("", 8)


@pytest.mark.parametrize(("budget", "steps"), [(40, 1), (40, 2), (200, 10)])
def test_an_estimate_pays_for_it(budget, steps):
    def estimate(model, **keywords):
        return sriw.estimate(model, f="x0", **keywords)

    result, _, times = watched(cases.velocity, estimate, budget=budget, steps=steps)
    assert len(times) <= budget * steps
    assert result.cost == pytest.approx(len(times) / steps, abs=0.01)
