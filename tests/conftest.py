"""Fixtures that several folders of tests use."""

import pytest

from lqdeconv._base.native import core


@pytest.fixture(params=core.available_levels())
def simd_level(request):
    """Runs a test on each level that this CPU has."""
    usual = core.active_level()
    core.select_level(request.param)
    yield request.param
    core.select_level(usual)
