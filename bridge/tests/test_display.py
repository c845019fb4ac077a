"""How results show in a notebook."""

import base64
import dataclasses
import html
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import sriw
from PIL import Image

pytestmark = pytest.mark.usefixtures("binary")
MARKUP = "<script>&\"'"
DOUBLE = sriw.Generator(lambda z: 2 * z, (2,))


def cells(result):
    rows = re.findall(r"<tr>(.*?)</tr>", result._repr_html_())
    return [[html.unescape(cell) for cell in re.findall(r"<t[dh] [^>]*>(.*?)</t[dh]>", row)] for row in rows]


def picture(drawn, kind):
    return base64.b64decode(re.search(rf'data:image/{re.escape(kind)};base64,([^"]*)', drawn._repr_html_())[1])


def sheet(drawn):
    return np.asarray(Image.open(io.BytesIO(picture(drawn, "png"))))


def shapes(drawn, tag):
    return ElementTree.fromstring(picture(drawn, "svg+xml")).findall(f".//{{*}}{tag}")


def test_an_estimate_is_a_table_of_its_figures():
    answer = sriw.estimate(sriw.sample(DOUBLE, sets=40), ["x0", "x1 + 1000000"], event="x0<1", quantile=0.5)
    rows = {name: rest for name, *rest in cells(answer)}
    for name, result in [("P[x0<1]", answer.event), ("E[x0]", answer), ("E[x0 | event]", answer.conditional)]:
        assert float(rows[name][0]) == pytest.approx(result.estimate, rel=1e-3)
        assert [float(end) for end in rows[name][2].split(" to ")] == pytest.approx(result.ci95, rel=1e-3)
    assert float(rows["x0, quantile 0.5"][0]) == pytest.approx(answer.quantiles[0.5].estimate, rel=1e-3)
    assert [float(end) for end in rows["E[x1 + 1000000]"][2].split(" to ")] == pytest.approx(answer[1].ci95, abs=0.01)
    assert cells(answer.event)[1] == ["P[x0<1]", *rows["P[x0<1]"]]
    assert "x0<1" not in answer._repr_html_()


def test_warnings_and_conditions_are_shown_as_text():
    g = sriw.Generator(lambda z, word: z, (2,))
    answer = sriw.estimate(sriw.sample(g, each={"word": [MARKUP, "b"]}, sets=20), "x0")
    assert [row[0] for row in cells(answer)[2:]] == [own.condition for own in answer.each]
    page = dataclasses.replace(answer, warnings=(MARKUP,))._repr_html_()
    assert f"Warning:</strong> {html.escape(MARKUP)}" in page and "<script" not in page


@pytest.mark.filterwarnings("ignore::sriw.SriwWarning")
def test_a_long_array_is_cut_short_and_one_sample_has_no_interval():
    answer = sriw.estimate(sriw.sample(DOUBLE, n=1), lambda x: np.tile(x, 500))
    assert len(cells(answer)) == 41 and cells(answer)[1][3] == "none"
    assert "first 40 rows" in answer._repr_html_() and len(answer._repr_html_()) < 30_000


def test_a_comparison_has_a_row_for_each_method():
    found = sriw.compare("ring2", "x0", repeats=40, steps=8, no_training=True)
    head, *rows = cells(found)
    assert [row[0] for row in rows] == [row["variant"] for row in found.details["rows"]]
    costs = [row["metrics"]["cost"]["mean"] for row in found.details["rows"]]
    assert [float(row[head.index("cost")].split()[0]) for row in rows] == pytest.approx(costs, rel=0.01)
    assert html.escape(found.call) in found._repr_html_() and "± is a 95% interval" in found._repr_html_()


def test_a_scatter_places_and_sizes_its_dots():
    x = np.array([[[0, 0], [1, 3], [4, 1], [np.nan, 0]]])
    drawn = sriw.Samples(x, np.log([[1, 4, 1, 1]]), {"columns": [MARKUP, "b\0"]})
    a, b, c = ({key: float(value) for key, value in dot.attrib.items()} for dot in shapes(drawn, "circle"))
    assert (b["cx"] - a["cx"]) / (c["cx"] - a["cx"]) == pytest.approx(1 / 4, abs=0.01)
    assert b["cy"] < c["cy"] < a["cy"] and b["r"] / a["r"] == pytest.approx(2, abs=0.1)
    assert MARKUP in [text.text for text in shapes(drawn, "text")]
    assert "1 with a missing value" in drawn._repr_html_()


def test_a_category_is_labelled_with_its_levels():
    meta = {"columns": ["kind"], "kinds": [{"levels": ["<b>", "c"]}]}
    drawn = sriw.Samples(np.array([[[0.0], [1.0]]]), None, meta)
    assert {"<b>", "c", "kind"} <= {text.text for text in shapes(drawn, "text")}


@pytest.mark.parametrize("shape", [(20_000, 10, 2), (1, 5000, 1), (1, 1, 3), (9, 7, 3, 200, 300), (2, 2, 4, 8, 8)])
def test_a_picture_is_bounded(shape):
    page = sriw.Samples(np.random.default_rng(0).random(shape, np.float32), None, {})._repr_html_()
    assert "<img" in page and len(page) < (1_200_000 if shape[-1] == 300 else 40_000)


def test_pixels_and_the_built_in_images_make_a_sheet():
    x = np.zeros((1, 2, 3, 8, 8))
    x[0, 1, 0, :4] = 1
    page = sheet(sriw.Samples(x, None, {}))
    assert page[1, 11].tolist() == [255, 0, 0] and page[8, 11].tolist() == page[1, 1].tolist() == [0, 0, 0]
    drawn = sriw.sample("fashion", condition="bag", sets=4, steps=4, objective="none")
    page = sheet(drawn)
    assert page.shape == (90, 300, 3) and "The first 30" in drawn._repr_html_()
    np.testing.assert_array_equal(page[31:59, 61:89], drawn.images()[1, 2])


def test_showing_calls_neither_the_model_nor_its_decoder():
    calls = []

    def counted(result):
        calls.append(1)
        return result

    g = sriw.Generator(counted, (4, 2, 2), decode=lambda x: counted(np.full((len(x), 8, 8, 3), 7, np.uint8)))
    drawn = sriw.sample(g)
    calls.clear()
    assert len(shapes(drawn, "circle")) == 10 and not calls
    drawn.images()
    calls.clear()
    assert sheet(drawn)[1, 1, 0] == 7 and not calls


def test_what_cannot_be_shown_falls_back_to_its_repr():
    assert sriw.Samples(np.zeros((0, 0, 2)), None, {})._repr_html_() is None
    assert sriw.Comparison("a", "b", {}, "", None)._repr_html_() is None
