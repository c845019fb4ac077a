"""How sample and export call a function or a module: they try forms of its arguments until one fits."""

import dis
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import Error, InputError, add_note
from ._signature import Signature
from ._tensors import Placement, is_tensor, to_numpy

# The forms of an argument, which comes with a row for each state. The note about a call quotes them.
ROWS = "with a row for each state"
COLUMN = "of shape [batch, 1]"
AXES = "of shape [batch, 1, …], with as many axes as x"
ONE = "as one number"
BARE = "without its first axis, of length 1"

MOST_WAYS = 64
# What NumPy, torch and a model's own checks raise for an argument of the wrong shape or type.
MISFITS = RuntimeError, ValueError, IndexError, TypeError, AssertionError

# The dtypes of x and of t, the form of t, and the form of each further argument that has rows.
Way = tuple[Any, ...]


class Calling:
    """Calls a model in the plainest way that runs and returns the shape of x."""

    def __init__(
        self, signature: Signature, name: str, placement: Placement | None, wrapper: str, note: Callable[[str], None]
    ) -> None:
        self.signature, self.name, self.placement, self.wrapper, self.note = signature, name, placement, wrapper, note
        # The further arguments that are one number for all rows, and so may go as that number. None keeps it a tensor.
        self.numbers: Mapping[str, Any] = {}
        self._way: Way = ()
        self._sizes: set[int] = set()  # The batches on which that way has run.
        self._noted = ""

    def __call__(self, x: Any, t: Any, rows: Mapping[str, Any], whole: Mapping[str, Any]) -> Any:
        """rows has the further arguments that have a row for each state, and whole has the others."""
        if len(self._sizes - {1}) > 1:
            return self._apply(self._way, x, t, rows, whole)
        # A wrong shape can run by chance, when an axis of x or of a layer is as long as the batch. That changes
        # nothing while all rows are alike, and cannot happen for two sizes of batch.
        varied = [t, *(value for value in rows.values() if _is_array(value))]
        pieces = [np.arange(len(x))]
        if not all(bool((value == value[:1]).all()) for value in varied):
            rest = np.arange(2 if len(x) > 4 else 0, len(x))  # Only a small batch repeats rows, to have a second size.
            pieces = [np.arange(2), rest] if len(x) > 2 else [np.array([row]) for row in range(len(x))]
        if self._sizes.issuperset(map(len, pieces)):
            return self._in_pieces(self._way, pieces, x, t, rows, whole)
        return self._search(pieces, x, t, rows, whole)

    def _search(self, pieces: list[Any], x: Any, t: Any, rows: Mapping[str, Any], whole: Mapping[str, Any]) -> Any:
        ways = self._ways(x, rows)
        failures: list[Any] = []
        for way in sorted(ways, key=lambda way: way != self._way):
            try:
                result = self._in_pieces(way, pieces, x.copy(), t.copy(), rows, whole)  # A model may write to them.
            except MISFITS as error:
                if isinstance(error, Error):  # The model has itself called sriw.
                    raise
                if _is_raised_by_hand(error) and (self._sizes - {1}) and way == self._way:
                    raise
                # Only the first is raised, and a traceback holds on to every layer's output.
                failures.append(error if not failures else str(error))
                continue
            if not _is_array(result):
                return result
            if result.shape != x.shape:
                failures.append(result if not failures else str(result.shape))
                continue
            self._sizes = (self._sizes if way == self._way else set()) | {len(piece) for piece in pieces}
            self._way = way
            self._tell(ways[0], rows)
            return result
        first, *others = failures
        if isinstance(first, Exception):
            raise first if self._sizes - {1} else self._explained(first, others, x, [*rows, *whole])
        # The caller names the wrong shape, which should be that for its whole batch.
        result = self._apply(ways[0], x, t, rows, whole) if len(pieces) > 1 else first
        return first if result.shape == x.shape else result

    def _ways(self, x: Any, rows: Mapping[str, Any]) -> list[Way]:
        """Returns the ways to try, with the fewest departures from the plain one first."""
        columns = [COLUMN, AXES] if x.ndim > 2 else [COLUMN]
        forms: list[Sequence[Any]] = [self.placement.dtypes if self.placement else [None], [ROWS, *columns, ONE]]
        for name, value in rows.items():
            if _is_array(value) and value.ndim == 1:
                forms.append([ROWS, *([ONE] if name in self.numbers else []), *columns[::-1]])
            else:
                forms.append([ROWS, BARE] if _is_array(value) and value.shape[1] == 1 else [ROWS])
        return list(itertools.islice(self._with_time_dtypes(_plainest_first(forms)), MOST_WAYS))

    def _with_time_dtypes(self, choices: Iterator[Way]) -> Iterator[Way]:
        """In 16 bits a time is rounded, as 990 is to 992, so float32 comes first."""
        for dtype, *forms in choices:
            if self.placement and dtype.itemsize < 4:
                yield dtype, self.placement.torch.float32, *forms
            yield dtype, dtype, *forms

    def _in_pieces(
        self, way: Way, pieces: list[Any], x: Any, t: Any, rows: Mapping[str, Any], whole: Mapping[str, Any]
    ) -> Any:
        if len(pieces) == 1:
            return self._apply(way, x, t, rows, whole)
        joined = np.empty(x.shape, np.float32)
        for piece in pieces:
            some = {name: _take(value, piece) for name, value in rows.items()}
            result = self._apply(way, x[piece], t[piece], some, whole)
            if not _is_array(result) or result.shape != x[piece].shape or to_numpy(result).dtype.kind not in "biuf":
                return result
            joined[piece] = to_numpy(result)
        return joined

    def _apply(self, way: Way, x: Any, t: Any, rows: Mapping[str, Any], whole: Mapping[str, Any]) -> Any:
        if way[2] == ONE and isinstance(t, np.ndarray) and len(times := np.unique(t)) > 1:
            return self._in_pieces(way, [np.flatnonzero(t == time) for time in times], x, t, rows, whole)
        dtype, time_dtype, time_form, *forms = way
        further = dict(whole)
        for (name, value), form in zip(rows.items(), forms):
            plain = form == ONE and self.numbers[name] is not None
            further[name] = self.numbers[name] if plain else _formed(self._placed(value, dtype), form, x.ndim)
        return self.signature(self._placed(x, dtype), _formed(self._placed(t, time_dtype), time_form, x.ndim), further)

    def again(self, x: Any, t: Any, rows: Mapping[str, Any], whole: Mapping[str, Any] | None = None) -> Any:
        """Calls the model in the way that has been found, with no trial that a tracer could record."""
        return self._apply(self._way, x, t, rows, whole or {})

    def _placed(self, value: Any, dtype: Any) -> Any:
        return self.placement.tensor(value, dtype) if self.placement and _is_array(value) else value

    def _tell(self, plain: Way, rows: Mapping[str, Any]) -> None:
        dtype, time_dtype, *forms = self._way
        facts = [f"{name} {form}" for name, form in zip(["t", *rows], forms) if form != ROWS]
        if dtype != plain[0]:
            facts.append(f"x in {dtype}")
        if time_dtype is not None and time_dtype.itemsize < 4:
            facts.append(f"t rounded to {time_dtype}, since float32 failed")
        if facts or self.signature.text() != "x, t":
            call = ", ".join([self.signature.text(), *(f"{name}=…" for name in rows)])
            note = f"sriw calls {self.name}({call})" + (", with " if facts else "") + " and ".join(facts) + "."
            if note != self._noted:
                self._noted = note
                self.note(note)

    def _explained(self, error: Exception, others: list[str], x: Any, further: list[str]) -> Exception:
        """Returns the model's own exception, unless it comes from the way in which the model was called."""
        message, unset = str(error), self.signature.unset(further)
        tried = f"sriw tried x of shape [batch, {', '.join(map(str, x.shape[1:]))}] with each usual shape of t"
        if _is_raised_by_hand(error):
            return error
        if "NoneType" in message and unset:
            cure = f"If it needs {' or '.join(unset)}, add that to given, as in given={{{unset[0]!r}: …}}"
        elif not re.search(r"shape|size|dimension|dtype", message, re.IGNORECASE):
            return error
        elif all(other == message for other in others):
            add_note(error, f"{tried}. If shape is right, {self.wrapper}.")
            return error
        else:
            cure = f"{tried}. Check the shapes of x and of any conditions"
        explained = InputError(f"cannot call {self.name}: {message.rstrip('.')}. {cure}, or {self.wrapper}")
        explained.__cause__ = error
        return explained


def _plainest_first(forms: Sequence[Sequence[Any]]) -> Iterator[Way]:
    """Yields each choice of one form from every list, by the number of them that are not their list's first."""
    for count in range(len(forms) + 1):
        for changed in itertools.combinations(range(len(forms)), count):
            yield from itertools.product(*(some[1:] if i in changed else some[:1] for i, some in enumerate(forms)))


def _is_array(value: Any) -> bool:
    return is_tensor(value) or (hasattr(value, "shape") and hasattr(value, "__array__"))


def _take(value: Any, piece: Any) -> Any:
    return value[piece] if _is_array(value) else [value[i] for i in piece]


def _formed(value: Any, form: str, axes: int) -> Any:
    if form == ROWS:
        return value
    if form in (COLUMN, AXES):
        return value.reshape(-1, *[1] * (1 if form == COLUMN else axes - 1))
    return value[0] if form == ONE else value[:, 0]


def _is_raised_by_hand(error: Exception) -> bool:
    """Whether a raise or an assert outside torch and NumPy made the error, and no operation on arrays."""
    last = error.__traceback__
    assert last is not None
    while last.tb_next is not None:
        last = last.tb_next
    package = last.tb_frame.f_globals.get("__name__", "").partition(".")[0]
    return (
        package not in ("torch", "numpy") and last.tb_frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    )
