"""How the printed table and the report write their numbers."""

import pytest

from iscores_framework.report.terminal import rounded


@pytest.mark.parametrize(
    ("value", "text"), [(-0.004, "0.00"), (0.004, "0.00"), (-0.006, "-0.01"), (0.006, "+0.01")]
)
def test_only_a_difference_that_rounds_to_zero_has_no_sign(value, text):
    assert rounded(value, 2, "+") == text
