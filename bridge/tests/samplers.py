"""Samplers of other kinds than ours, each exact for a mixture of Gaussians in two dimensions but for its steps."""

import numpy as np
import sriw

WEIGHTS = np.array([0.5, 0.3, 0.15, 0.05])
MEANS = np.array([[2.0, 0], [0, 2], [-2, 0], [0, -2]])
VARIANCE = 0.04
KEPT = np.cumprod(1 - np.linspace(1e-4, 0.02, 1000))


def denoise(x, alpha, sigma):
    """E[data | x = alpha·data + sigma·noise]."""
    variance = alpha**2 * VARIANCE + sigma**2
    logits = np.log(WEIGHTS) - ((x[:, None] - alpha * MEANS) ** 2).sum(-1) / (2 * variance)
    shares = np.exp(logits - logits.max(1, keepdims=True))
    centre = shares @ MEANS / shares.sum(1, keepdims=True)
    return centre + alpha * VARIANCE / variance * (x - alpha * centre)


def later_noise(seeds, steps):
    return np.stack([np.random.default_rng(seed).standard_normal((steps, 2)) for seed in seeds], axis=1)


def edm_with_churn(z, steps, seeds):
    sigmas = np.append(np.linspace(80 ** (1 / 7), 0.002 ** (1 / 7), steps) ** 7, 0)
    x = 80 * z
    for sigma, below, noise in zip(sigmas, sigmas[1:], later_noise(seeds, steps)):
        raised = 1.1 * sigma
        x = x + np.sqrt(raised**2 - sigma**2) * noise
        x = x + (below - raised) * (x - denoise(x, 1, raised)) / raised
    return x


def ddim(z, steps, noises=None):
    kept = np.append(KEPT[np.linspace(999, 0, steps).astype(int)], 1)
    x = z
    for k, (now, then) in enumerate(zip(kept, kept[1:])):
        data = denoise(x, np.sqrt(now), np.sqrt(1 - now))
        fresh = 0 if noises is None else (1 - then) / (1 - now) * (1 - now / then)
        x = np.sqrt(then) * data + np.sqrt((1 - then - fresh) / (1 - now)) * (x - np.sqrt(now) * data)
        x = x if noises is None else x + np.sqrt(fresh) * noises[k]
    return x


def ancestral_ddpm(z, steps, seeds):
    return ddim(z, steps, later_noise(seeds, steps))


def one_step(z):
    """The angle of the first two numbers picks a mode, and the other two spread it."""
    share = np.arctan2(z[:, 1], z[:, 0]) / (2 * np.pi) + 0.5
    return MEANS[np.searchsorted(np.cumsum(WEIGHTS)[:-1], share)] + np.sqrt(VARIANCE) * z[:, 2:]


GENERATORS = {
    "edm": sriw.Generator(edm_with_churn, 2, steps=32),
    "ddpm": sriw.Generator(ancestral_ddpm, 2, steps=32),
    "ddim": sriw.Generator(lambda z, steps: ddim(z, steps), 2, steps=32),
    "one step": sriw.Generator(one_step, 4),
}


def modes(x):
    return np.eye(4)[((x[..., None, :] - MEANS) ** 2).sum(-1).argmin(-1)]


def plain(name, count):
    """Returns independent samples from the sampler's own loop."""
    g, rng = GENERATORS[name], np.random.default_rng(1)
    keywords = {"steps": g.steps} if g.steps else {}
    if name in ("edm", "ddpm"):
        keywords["seeds"] = np.arange(count)
    return g.fn(rng.standard_normal((count, g.shape)), **keywords)
