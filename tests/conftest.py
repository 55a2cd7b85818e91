"""Settings for all tests. Hypothesis is `quick`, unless `--hypothesis-profile long` is given."""

import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# Hundreds of tests start Python, which without cached bytecode compiles all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(20_000)  # as the command does

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=20,
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=300)
settings.load_profile("quick")


@pytest.fixture
def long_run(request):
    """Whether the long profile is on, for the seeded tests that draw their own data."""
    return request.config.getoption("hypothesis_profile") == "long"
