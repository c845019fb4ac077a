"""Writes the expected values of the metrics: python make_scipy.py > scipy.json"""

import json

import numpy as np
from scipy import spatial, special, stats

rng = np.random.default_rng(0)

rankings = []
for size, levels in [(2, 100), (5, 100), (8, 3), (12, 4), (40, 6)]:
    a, b = rng.integers(0, levels, (2, size)).astype(float)
    tau, rho = stats.kendalltau(a, b).statistic, stats.spearmanr(a, b).statistic
    rankings.append({"x": a.tolist(), "y": b.tolist(), "tau": tau, "rho": rho})

p, q = np.array([0.5, 0.3, 0.2, 0.0]), np.array([0.1, 0.0, 0.6, 0.3])
values = rng.normal(size=7)
x = rng.normal(size=(10, 2)).astype(np.float32).astype(float)
reference = rng.normal(size=(15, 2)).astype(np.float32).astype(float)
bandwidth = x.std(0).mean() * 10 ** (-1 / 6)
kernels = [stats.multivariate_normal(centre, bandwidth**2).logpdf(x) for centre in x]
radius = spatial.KDTree(x).query(x, 6)[0][:, 5]

expected = {
    "rankings": rankings,
    "p": p.tolist(),
    "q": q.tolist(),
    "js": spatial.distance.jensenshannon(p, q) ** 2,
    "values": values.tolist(),
    "interval": stats.t.interval(0.95, 6, values.mean(), stats.sem(values)),
    "x": x.ravel().tolist(),
    "reference": reference.ravel().tolist(),
    "radius": spatial.distance.directed_hausdorff(reference, x)[0] ** 2,
    "kde": (special.logsumexp(kernels, 0) - np.log(10)).tolist(),
    "knn": np.log(5 / (10 * np.pi * radius**2)).tolist(),
    "gaussian": stats.multivariate_normal(*stats.multivariate_normal.fit(x)).logpdf(x).tolist(),
}
print(json.dumps(expected))
