import pytest

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import AddLine, DeleteLines, Revert, changes
from faintline.algorithms.network.graph import Line, Network

A, B = Line("a", ((0, 0), (1, 1))), Line("b", ((1, 1), (2, 0)))


@pytest.mark.parametrize(("action", "ids"), [(AddLine(B), ["a", "b"]), (DeleteLines(["a"]), [])])
def test_an_action_leaves_its_network_alone_and_can_be_reverted(action, ids):
    before = Network([A])
    after = action.apply(before)
    assert (list(before), list(after)) == (["a"], ids)
    assert Revert(changes(before, after)).apply(after) == before


@pytest.mark.parametrize(
    "action",
    [AddLine(A), DeleteLines(["a", "b"]), Revert(changes(Network(), Network([B])))],
)
def test_an_action_that_does_not_apply_is_refused(action):
    with pytest.raises(Refused):
        action.apply(Network([A]))
