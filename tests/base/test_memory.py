"""What this system itself says of its memory."""

import pytest

import lqdeconv as lq
from lqdeconv._base import machine, system


def test_the_system_tells_a_likely_amount():
    assert 1e8 < system.memory_ceiling() < 1e14
    assert 1e8 < machine.available_memory() < 1e14


def test_a_job_that_no_machine_could_hold_is_refused():
    with pytest.raises(MemoryError, match="GB is available; work in tiles"):
        lq.Plan((4_000_000, 4_000_000), [[1]])
