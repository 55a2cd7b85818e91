"""The conformance kit: checks that tell whether a component is sound.

The Hypothesis strategies are in `iscores_framework.testing.strategies`. They and the pytest
decorator need the `testing` extra; the `check_` functions do not.
"""

from iscores_framework.testing.checks import (
    Check,
    check_density_ratio,
    check_imputer,
    check_projections,
    check_score,
    generate_checks,
    parametrize_with_checks,
)
from iscores_framework.testing.propriety import ProprietyReport, check_propriety

__all__ = [
    "Check",
    "ProprietyReport",
    "check_density_ratio",
    "check_imputer",
    "check_projections",
    "check_propriety",
    "check_score",
    "generate_checks",
    "parametrize_with_checks",
]
