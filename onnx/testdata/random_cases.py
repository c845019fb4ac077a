"""Writes seeded random cases of each op, with ONNX Runtime's answers: python random_cases.py FOLDER [SEED]

SRIW_ONNX_CASES=FOLDER go test -run RandomCases ./onnx/... then runs them.
"""

import sys
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from generators import GENERATORS
from layer_generators import LAYERS
from onnx.reference import ReferenceEvaluator
from random_graph import Case


def answers(case: Case, model: onnx.ModelProto) -> Any:
    """Asks ONNX Runtime, or the standard where the case gives a reason to."""
    if case.departure:
        return ReferenceEvaluator(model).run(None, case.inputs) if case.exact is None else [case.exact]
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    results = onnxruntime.InferenceSession(model.SerializeToString(), options).run(None, case.inputs)
    if case.exact is not None and not np.array_equal(results[0], case.exact):
        case.departure = "ONNX Runtime's nearest Resize rounds to the wrong side of a pixel's edge"
        return [case.exact]
    return results


def write(case: Case, outputs: list[str], path: Path) -> None:
    """Stores the inputs and the answers as initializers, as cases.py does."""
    model = case.model(outputs)
    expected = {f"expected {i}": value for i, value in enumerate(answers(case, model))}
    for name, value in (case.inputs | expected).items():
        model.graph.initializer.append(onnx.numpy_helper.from_array(np.asarray(value), name))
    path.write_bytes(model.SerializeToString())


def main(folder: Path, seed: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tally: Counter[str] = Counter()
    for op, generate in (GENERATORS | LAYERS).items():
        for i in range(300 if op in LAYERS else 40):
            case = Case(op, np.random.default_rng([seed, zlib.crc32(op.encode()), i]))
            try:
                write(case, generate(case), folder / f"{op}-{i}.onnx")
            except Exception as error:
                raise RuntimeError(f"case {i} of {op} has no answer") from error
            tally[f"by the standard, as {case.departure}" if case.departure else "by ONNX Runtime"] += 1
    for source, count in tally.most_common():
        print(f"{count:5} {source}")


if __name__ == "__main__":
    main(Path(sys.argv[1], "random"), int(sys.argv[2]) if len(sys.argv) > 2 else 0)
