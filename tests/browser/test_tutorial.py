from faintline.algorithms.training.synthetic.demo_image import FAINT_LINE, ROAD, SIDE_ROAD, TRACK
from tests.browser.tutorial import follow_the_tutorial
from tests.planted import Tally
from tests.running import RunningServer


def test_the_tutorial_gives_what_it_promises(page, tmp_path):
    with RunningServer(tmp_path / "data", sample=True) as server:
        traced, found = map(server.lines, follow_the_tutorial(page, server))
    assert [line.get("name") for line in traced] == ["Main road", None, None, None]
    for lines, wanted in (
        (traced, [ROAD, SIDE_ROAD, TRACK, FAINT_LINE]),
        (found, [ROAD, SIDE_ROAD]),
    ):
        assert Tally().add(wanted, [line["points"] for line in lines]).completeness > 0.9
