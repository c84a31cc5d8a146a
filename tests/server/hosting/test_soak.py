from tests.benchmarks.soak import soak


def test_no_confirmed_edit_is_lost_or_doubled_while_the_server_is_killed(tmp_path):
    counts = soak(tmp_path / "data", people=4, edits=160, kills=2)
    assert counts["confirmed"] == 160
    assert counts["requests sent again"] > 0
