"""The exact flow from N(0, I) to N(mean, I/4), on arrays or tensors of any shape."""


def velocity(x, t, mean=1.0):
    t = t.reshape(-1, *[1] * (x.ndim - 1))
    return mean + (t / 4 - (1 - t)) / (t * t / 4 + (1 - t) * (1 - t)) * (x - t * mean)


def on_tensors(x, t):
    """The same NumPy arithmetic, for the bridge's server."""
    return x.new_tensor(velocity(x.numpy(), t.numpy()))
