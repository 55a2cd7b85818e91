"""Read back what a plot or a page shows."""

import base64
import io
import re
from xml.etree import ElementTree

import matplotlib

import iscores_framework as isf

HOSTILE = ["<script>x</script>", r"$\oops$", "[/b]", "=1+1"]
QUICK = {"rng": 0, "n_jobs": 1, "progress": False}


class CellMean(isf.IScore):
    """A user's score that costs nothing and has no breakdown."""

    def score(self, task):
        return float(task.cells.mean())


def words(ax):
    """The lines of text on the rendered figure."""
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(stream, format="svg")
    return svg_words(stream.getvalue())


def svg_words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def images(page):
    return [base64.b64decode(data) for data in re.findall(r'svg\+xml;base64,([^"]+)', page)]


def labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def grid(ax):
    return ax.collections[0].get_array()
