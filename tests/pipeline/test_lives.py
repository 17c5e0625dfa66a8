import pytest

from tests.pipeline.life import play


@pytest.mark.parametrize("seed", range(24))
def test_a_planted_danger_is_heard_of_after_months_of_ordinary_life(seed):
    assert play(seed)[1] in ("heard", "excused")
