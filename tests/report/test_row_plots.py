import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import iscores_framework as isf
from iscores_framework.report.canvas import IMPUTED, OBSERVED
from tests.report.drawn import HOSTILE, QUICK, CellMean, grid, labels, words


def ranked(data, imputed):
    return isf.compare(data, {"mine": imputed}, score=CellMean(), n_resamples=0, **QUICK)


def test_patterns_are_counted_commonest_first(ranking, spiral, ax):
    ranking.plot_patterns(ax)
    counts = spiral.data[labels(ax.xaxis)].isna().value_counts()
    assert labels(ax.yaxis) == [f"{n} rows" for n in counts]
    np.testing.assert_array_equal(grid(ax), counts.index.tolist())


def test_patterns_say_what_they_leave_out(ax):
    values = np.random.default_rng(0).normal(size=(50, 60))
    ranked(np.where(values > 1, np.nan, values), np.minimum(values, 1)).plot_patterns(ax)
    assert grid(ax).shape == (15, 20)
    cuts = {"The 15 commonest of 50 patterns.", "20 of 60 columns are shown.", "*1 row"}
    assert cuts <= set(words(ax))


def test_a_numeric_column_gets_two_histograms(ranking, spiral, ax):
    observed, imputed = ranking.plot_imputed("x2", "loess", ax).patches
    holes = spiral.data["x2"].isna()
    for patch, rows in ((observed, ~holes), (imputed, holes)):
        shares, edges, _ = patch.get_data()
        counts = np.histogram(spiral.imputed("loess")["x2"][rows], edges)[0]
        np.testing.assert_allclose(shares * rows.sum(), counts)
    assert (to_hex(observed.get_facecolor()), observed.get_hatch()) == (OBSERVED, None)
    assert (to_hex(imputed.get_edgecolor()), imputed.get_hatch()) == (IMPUTED, "////")


def test_a_rare_level_that_the_method_favours_is_shown(ax):
    levels = ["rare", *(f"level {k}" for k in range(20))]
    data = pd.DataFrame({"c": ["rare", *levels[1:] * 4, *[None] * 19], "x": np.sin(range(100))})
    ranked(data, data.fillna("rare")).plot_imputed("c", ax=ax)
    rare = labels(ax.yaxis).index("rare")
    assert [bars.datavalues[rare] for bars in ax.containers] == [1 / 81, 1]
    assert "The 12 commonest of 21 levels." in words(ax)


def test_a_given_pair_shows_every_row(ranking, spiral, ax):
    observed, imputed = ranking.plot_pair("loess", ax, columns=["x2", "x1"]).collections
    values, holes = spiral.imputed("loess")[["x2", "x1"]], spiral.data.isna().any(axis=1)
    np.testing.assert_allclose(observed.get_offsets(), values[~holes])
    np.testing.assert_allclose(imputed.get_offsets(), values[holes])
    assert [to_hex(dots.get_facecolor()[0]) for dots in ax.collections] == [OBSERVED, IMPUTED]


@pytest.mark.parametrize("shape", [(500, 8), (400, 300), (30_000, 8)])
def test_the_pair_is_the_one_whose_relation_was_lost(ax, shape):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=shape)
    truth[:, 5] = truth[:, 2] ** 2 + 0.1 * truth[:, 5]  # dependent, though uncorrelated
    data = np.where(rng.random(shape) < 0.2, np.nan, truth)
    data[:, 2] = truth[:, 2]
    truth[:, 5] = np.where(np.isnan(data[:, 5]), rng.permutation(truth[:, 5]), truth[:, 5])
    frames = (pd.DataFrame(values).add_prefix("v") for values in (data, truth))
    ranked(*frames).plot_pair(ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("v2", "v5")
    assert ("A sample of 2,000 of 30,000 rows." in words(ax)) == (shape[0] == 30_000)


def test_a_column_that_causes_holes_is_not_blamed(ax):
    rng = np.random.default_rng(0)
    truth = pd.DataFrame(rng.normal(size=(1000, 3)), columns=["cause", "partner", "y"])
    truth["y"] += 0.7 * truth["partner"]
    data = truth.assign(y=truth["y"].mask(rng.random(1000) < 0.7 * (truth["cause"] > 0)))
    imputed = data.fillna({"y": pd.Series(rng.permutation(truth["y"]))})
    assert ranked(data, imputed).plot_pair(ax=ax).get_xlabel() == "partner"


def test_names_and_levels_are_plain_text(hostile, ax):
    assert set(HOSTILE[1:]) <= set(words(hostile.plot_imputed(HOSTILE[0], HOSTILE[1], ax)))
    ax.clear()
    shown = words(hostile.plot_pair(HOSTILE[1], ax, columns=HOSTILE[:2]))
    assert set(HOSTILE) <= set(shown)
    assert shown.count(HOSTILE[1]) == 3


def test_a_loaded_ranking_draws_the_rows_that_it_is_given(loaded, spiral, ax):
    given = {"data": spiral.data, "imputed": {"loess": spiral.imputations("loess")[:1]}}
    loaded.plot_pair("loess", ax, columns=["x1", "x2"], **given)
    holes = spiral.data.isna().any(axis=1)
    np.testing.assert_allclose(ax.collections[1].get_offsets(), spiral.imputed("loess")[holes])


def test_mistakes_are_explained(loaded, ranking, spiral, ax):
    data = spiral.data
    mistakes = {
        "holds no rows": lambda: loaded.plot_patterns(ax),
        "not the table that was ranked": lambda: loaded.plot_patterns(ax, data=data[5:]),
        "Cannot use data": lambda: loaded.plot_patterns(ax, data=data.add_prefix("new ")),
        "Pass imputed=": lambda: loaded.plot_pair(ax=ax, data=data),
        "must be a dict": lambda: loaded.plot_pair(ax=ax, data=data, imputed=spiral.truth),
        "not an imputer": lambda: loaded.plot_pair(ax=ax, data=data, imputed={"cart": "cart"}),
        "still has": lambda: loaded.plot_pair(ax=ax, data=data, imputed={"cart": data}),
        "method must be one of": lambda: ranking.plot_pair("knn", ax),
        "ax must be": lambda: ranking.plot_pair("cart", ["x1", "x2"]),
        "scored columns are": lambda: ranking.plot_imputed("x3", ax=ax),
        "two different columns": lambda: ranking.plot_pair(ax=ax, columns=["x1", "x1"]),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(isf.InputError, match=message):
            mistake()


def test_a_complete_column_has_no_imputed_values(spiral, ax):
    ranking = ranked(spiral.data.assign(x1=spiral.truth["x1"]), spiral.truth)
    with pytest.raises(isf.InputError, match="Nothing is missing in 'x1'"):
        ranking.plot_imputed("x1", ax=ax)
