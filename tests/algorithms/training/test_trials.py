import pytest

from faintline.algorithms.training.adapting.trials import Coverage, FindingTrial


@pytest.mark.parametrize(
    ("found", "wrong", "is_better"),
    [(900, 1000, True), (400, 300, True), (610, 1950, False), (40, 70, False), (0, 0, False)],
)
def test_find_roads_wins_by_clearly_fewer_errors_and_not_by_finding_nothing(
    found, wrong, is_better
):
    before = Coverage(wanted=1000, found=600, wrong=2000)
    assert FindingTrial(before, Coverage(1000, found, wrong)).is_better is is_better
