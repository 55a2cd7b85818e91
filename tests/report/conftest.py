import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import iscores_framework as isf
from tests.cases import load_case
from tests.report.drawn import HOSTILE, QUICK


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def spiral():
    return load_case("spiral_mcar")


@pytest.fixture(scope="session")
def ranking(spiral):
    methods = {name: spiral.imputed(name) for name in ("truth", "cart", "sample", "loess")}
    return isf.compare(spiral.data, methods, n_resamples=4, **QUICK)


@pytest.fixture
def loaded(ranking, tmp_path):
    ranking.save(tmp_path / "ranking.json")
    return isf.load(tmp_path / "ranking.json")


@pytest.fixture(scope="session")
def hostile():
    """Columns, levels and methods all bear the hostile names; the first column is a category."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(120, len(HOSTILE))), columns=HOSTILE)
    data[HOSTILE[0]] = rng.choice(HOSTILE, len(data))
    data = data.mask(rng.random(data.shape) < 0.1)
    methods = dict.fromkeys([*HOSTILE, "long" * 40], "sample")
    return isf.compare(data, methods, n_imputations=2, n_resamples=2, **QUICK)
