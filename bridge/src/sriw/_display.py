"""Results as HTML, for notebooks. All text passes through escaped, and every list is cut short."""

import html
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._results import Comparison, Estimate, Estimates

ROWS, PARAGRAPHS, CELL, PARAGRAPH, PRINTOUT = 40, 20, 120, 1000, 6000
Row = Sequence[str]


def safely(render: Callable[[Any], str], result: Any) -> str | None:
    """Returns None if the result cannot be shown, and the notebook then prints its repr."""
    try:
        return render(result)
    except Exception:
        logging.getLogger("sriw").debug("cannot show this %s", type(result).__name__, exc_info=True)
        return None


def escaped(text: str, limit: int = PARAGRAPH) -> str:
    short = text if len(text) <= limit else text[: limit - 1] + "…"
    return html.escape("".join(c if c.isprintable() or c == "\n" else " " for c in short))


def block(*parts: str) -> str:
    """The classes keep MathJax from reading the text between two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraphs(texts: Sequence[str], label: str = "") -> str:
    more = [f"… and {len(texts) - PARAGRAPHS} more."] if len(texts) > PARAGRAPHS else []
    return "".join(f"<p>{label}{escaped(text)}</p>" for text in [*texts[:PARAGRAPHS], *more] if text)


def _warnings(texts: Iterable[str]) -> str:
    return paragraphs(list(dict.fromkeys(texts)), "<strong>Warning:</strong> ")


def _table(head: Row, rows: Iterable[Row], rest: str) -> str:
    def line(tag: str, row: Row) -> str:
        cells = "".join(f'<{tag} style="text-align:left">{escaped(cell, CELL)}</{tag}>' for cell in row)
        return f"<tr>{cells}</tr>"

    first = list(itertools.islice(rows, ROWS + 1))
    body = "".join(line("td", row) for row in first[:ROWS])
    more = [f"These are the first {ROWS} rows. {rest}"] if len(first) > ROWS else []
    return f"<table><thead>{line('th', head)}</thead><tbody>{body}</tbody></table>{paragraphs(more)}"


def _folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary><pre>{escaped(text, PRINTOUT)}</pre></details>"


def _figures(name: str, value: Any, stderr: Any, low: Any, high: Any) -> Row:
    """Gives four digits, or as many more as it takes to tell the ends of the interval apart."""
    digits = 6 if low is None else 4
    while low is not None and 0 < high - low < abs(high) * 10.0 ** (2 - digits) and digits < 15:
        digits += 1
    interval = "none" if low is None else f"{low:.{digits}g} to {high:.{digits}g}"
    return name, "none" if value is None else f"{value:.{digits}g}", "" if stderr is None else f"{stderr:.2g}", interval


def _rows(result: "Estimate", form: str = "E[{}]") -> Iterator[Row]:
    quantiles = len(result.quantiles)
    for i, (name, *figures) in enumerate(result._rows()):
        yield _figures(name if i and quantiles else form.format(name), *figures)
    if (own := result.table) is not None and own.value is not None:
        name = f"in the table's {own.rows} {'nearest ' if own.near else ''}rows"
        yield *_figures(name, own.value, own.stderr, None, None)[:3], ""
    if result.conditional is not None:
        yield from _rows(result.conditional, "E[{} | event]")


def _answer_rows(answer: "Estimates") -> Iterator[Row]:
    if answer.event is not None:
        yield from _rows(answer.event, "P[{}]")
    for result in answer.results:
        if answer.event is None or result.f != answer.event.f:
            yield from _rows(result)
    for result in answer.differences:
        yield from _rows(result, "E[{}] less the first condition's")


HEAD = ("quantity", "estimate", "standard error", "95% interval")


def estimate(result: "Estimate") -> str:
    rows = _rows(result, "P[{}]" if "hits" in result.details else "{}")
    return block(_table(HEAD, rows, "The attributes hold all."), _warnings(result.details.get("warnings") or ()))


def estimates(answer: "Estimates") -> str:
    head: Row = HEAD
    rows: Iterable[Row] = _answer_rows(answer)
    if answer.each or answer.condition is not None:
        head = ("condition", *HEAD)
        rows = (
            ("mean over all" if own.condition is None else own.condition, *row)
            for own in (answer, *answer.each)
            for row in _answer_rows(own)
        )
    notes = [(answer.plan or {}).get("summary", ""), answer.details.get("interval_covers", "")]
    return block(
        _table(head, rows, "to_frame() gives all."),
        _warnings(answer.warnings),
        paragraphs([" ".join(notes).strip()]),
        _folded("The full report", answer.text),
    )


def comparison(result: "Comparison") -> str:
    """Takes the cells from the command's own table, which has rounded each figure to suit its error."""
    title, table, *notes = result.text.split("\n\n")
    head, *lines = table.splitlines()
    remarks = "\n".join(notes).splitlines()
    starts = [name.start() for name in re.finditer(r"\S+( \S+)*", head)]
    cells = [[line[a:b].strip() for a, b in zip(starts, [*starts[1:], None])] for line in (head, *lines)]
    return block(
        paragraphs([title]),
        _table(cells[0], cells[1:], "to_frame() gives all."),
        f"<p>The best method is <strong>{escaped(result.best)}</strong>: <code>{escaped(result.call)}</code></p>",
        paragraphs([note for note in remarks if note != result.call and not note.startswith("The best method is")]),
    )
