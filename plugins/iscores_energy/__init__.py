"""Scores built on the energy score and the energy distance."""

import iscores_framework as isf
from iscores_energy.distance import EnergyDistance
from iscores_energy.score import EnergyScore


@isf.hookimpl
def iscores_scores() -> dict[str, type]:
    return {"energy": EnergyScore, "energy-distance": EnergyDistance}
