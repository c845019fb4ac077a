"""The time to an error of 1% of f's standard deviation in E[f] on `fashion`."""

import json
import math
import statistics
import sys
from typing import Any

from turns import Measured, python, warm

# A workload's title, its f in hindsight.py, and its f in sriw.
RACES = {
    "error-bag": ("The probability of a bag", "bag", 'prob("bag")'),
    "error-mean": ("The mean of the state's entries", "mean", "mean(x)"),
    "error-state": ("The state", "state", "x"),
}
COLUMNS = {
    "sriw": "sriw, given the error",
    "told": "sriw, with hindsight",
    "tuned": "JAX, with hindsight",
    "plain": "The plain loop",
}
ERROR = 0.01


def asking(worker: str, f: str, **question: Any) -> list[str]:
    return [worker, "ask", json.dumps({"F": [f], **question})]


def told(worker: str, f: str, plan: dict[str, Any]) -> dict[str, Any]:
    """Returns sriw's cheapest steps of adams and budget. Like the peer's, they rest on the known biases and trials."""
    biases = {int(s.split()[1]): b for s, b in plan["biases"].items() if s.startswith("adams")}
    steps = min((k for k in biases if biases[k] < ERROR), key=lambda k: k / (ERROR**2 - biases[k] ** 2))
    solver, budget = {"solver": "adams", "steps": str(steps)}, 2000
    for seeds in 1, 4:  # Larger groups gain more, so the second trial is at about the right budget.
        results = warm({"trial": asking(worker, f, Solver=solver, Budget=budget)}, seeds)["trial"].results
        variance = statistics.fmean((e / plan["deviation"]) ** 2 for r in results for e in r[len(r) // 2 :])
        budget = math.ceil(budget * variance / (ERROR**2 - biases[steps] ** 2))
    return {"Solver": solver, "Budget": budget}


def race(worker: str, f: str, name: str, plan: dict[str, Any], repeats: int) -> dict[str, Measured]:
    """An error of 1% is a 95% interval of ±1.96%. For an array, --error bounds the widest interval."""
    commands = {
        "sriw": asking(worker, f, Error=str(1.96 * ERROR * plan["widest"])),
        "told": asking(worker, f, **plan["told"]),
        **{peer: python("peer_fashion.py", peer, name, json.dumps(plan[peer])) for peer in ("tuned", "plain")},
    }
    measured = warm(commands, repeats)
    print(f"{f}: the truth is within {plan['truth_error']:.2%} of a standard deviation", file=sys.stderr)
    for who, m in measured.items():
        print(f"{f}, {who} {plan.get(who, '')}: {[round(s, 3) for s in m.seconds]} s", file=sys.stderr)
        if who == "plain":  # Only a part of it was run.
            continue
        gaps = [a - b for result in m.results for a, b in zip(result, plan["truth"], strict=False)]
        error = math.sqrt(statistics.fmean(gap**2 for gap in gaps)) / plan["deviation"]
        if not error < 4 * ERROR:
            sys.exit(f"{who} is {error:.1%} of a standard deviation from the truth of {f}")
        m.note = f", error {error:.2%}"
    return measured
