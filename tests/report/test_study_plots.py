import numpy as np
import pandas as pd
import pytest

import iscores_framework as isf
from iscores_framework.report.study_plots import plot_coverage, plot_out_of_bag, plot_p_values
from tests.report.drawn import HOSTILE, grid, labels, words

RESULTS = pd.DataFrame(
    [
        ("iris", "MAR", "truth", np.nan, 1.0, 0.0, 1),
        ("iris", "MAR", "mean", 0.001, 0.0, 0.1, 2),
        ("iris", "MAR", "cart", 0.5, 0.9, 0.6, 1),
        (r"$\oops$", "MAR", "mean", np.nan, np.nan, np.nan, 2),
        (r"$\oops$", "MAR", "cart", 0.011, 0.8, 0.4, 1),
        ("wine", "MCAR", "norm", 0.2, 0.7, 0.7, 1),
    ],
    columns=["table", "mechanism", "method", "p_worse", "coverage", "width", "rank"],
)


def test_p_values_fall_in_bands_with_the_best_method_on_top(ax):
    assert labels(plot_p_values(RESULTS, "MAR", ax).yaxis) == ["cart", "mean"]
    assert grid(ax).tolist() == [[5, 3], [0, None]]
    assert {"iris", r"$\oops$", "\N{EN DASH}", "no test"} <= set(words(ax))


def test_coverage_stands_against_width_in_labelled_quadrants(ax):
    [points] = plot_coverage(RESULTS, "MAR", ax).collections
    drawn = np.column_stack([points.get_offsets(), points.get_array()])
    assert sorted(drawn.tolist()) == [[0.1, 0, 2], [0.4, 0.8, 1], [0.6, 0.9, 1]]
    high = {text.get_text(): [v > 0.5 for v in text.get_position()] for text in ax.texts[:4]}
    assert high == {"I": [1, 1], "II": [0, 1], "III": [0, 0], "IV": [1, 0]}
    assert "1 of 4 cases have no result." in words(ax)


def test_an_absent_mechanism_is_refused(ax):
    with pytest.raises(isf.InputError, match="'MAR', 'MCAR'"):
        plot_coverage(RESULTS, "mar", ax)


def test_out_of_bag_points_have_bars_and_names(ax):
    columns = {"score": [4, 3, 2, 1], "se": 0.5, "oob_error": [4, 3, 2, 1], "oob_se": 0.25}
    plot_out_of_bag(pd.DataFrame(columns, HOSTILE), ax)
    across, upright = (bars.get_segments()[0].tolist() for bars in ax.collections)
    assert (across, upright) == ([[0.5, 1], [1.5, 1]], [[1, 0.75], [1, 1.25]])
    assert (ax.texts[0].get_text(), ax.texts[0].xy) == ("=1+1", (1, 1))
    assert set(HOSTILE) <= set(words(ax))
