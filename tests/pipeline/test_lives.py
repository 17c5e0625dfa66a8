import pytest

from tests.pipeline.life import play
from tests.projects import further


@pytest.mark.parametrize("seed", [0, *further(1, 2, 3)])
def test_a_planted_danger_is_heard_of_after_months_of_ordinary_life(seed):
    """The assertions are in `play`, which the long run shares."""
    play(seed)
