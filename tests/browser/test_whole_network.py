import pytest
import shapely
from playwright.sync_api import expect

from tests.rasters import STREETS, chance_of_roads, scene
from tests.running import until


@pytest.fixture
def town(open_editor, server):
    editor = open_editor(server, scene(*STREETS, width=8))
    editor.press("d")
    editor.press("f")
    return editor


def find_roads(editor):
    editor.button("Find roads").click()
    expect(editor.page.locator("#offers")).to_have_text("6 suggestions", timeout=60_000)


def test_the_panel_hides_no_part_of_an_image_from_a_search_in_the_view(editor):
    editor.open("find")
    with editor.page.expect_request(lambda r: r.method == "POST" and "/jobs" in r.url) as request:
        editor.button("Find roads").click()
    assert request.value.post_data_json["box"] == [0, 0, 600, 400]


def test_a_network_is_found_pruned_and_accepted_as_one_edit(town):
    find_roads(town)
    town.page.keyboard.down("Alt")
    town.click((440, 260))
    town.page.keyboard.up("Alt")
    expect(town.page.locator("#offers")).to_have_text("5 suggestions")
    town.button("Accept all shown").click()
    expect(town.page.locator("#offers")).to_have_text("0 suggestions")
    lines = town.stored()
    assert len(lines) == 4  # the main road is not cut where the rejected one would have joined
    assert shapely.MultiLineString(lines).buffer(0.001).geom_type == "Polygon"
    town.press("Control+z")
    expect(town.page.locator("#offers")).to_have_text("5 suggestions")
    assert town.stored() == []


def test_those_in_a_box_are_accepted_and_join_what_is_there(town):
    town.given([(0, 115), (600, 152)])
    town.button("Find roads").click()
    expect(town.page.locator("#offers")).to_have_text("2 suggestions", timeout=60_000)
    town.button("Accept in a box").click()  # the side road, and not the one that crosses
    town.drag((380, 100), (520, 399))
    expect(town.page.locator("#offers")).to_have_text("1 suggestion")
    road, side = ({tuple(point) for point in line} for line in town.stored())
    assert road & side


def test_one_key_goes_to_a_gap_and_another_closes_it(town):
    town.given([(0, 114), (250, 133)], [(310, 137), (600, 151)])
    town.press("g")
    expect(town.hint).to_contain_text("stops 60 px before another")
    expect(town.button("Close the gap")).to_be_visible(timeout=30_000)
    expect(town.button("Track on")).to_be_visible()
    town.press("Enter")
    expect(town.page.locator("#count")).to_have_text("1 line")
    [line] = town.stored()
    assert (line[0], line[-1]) == ([0, 114], [600, 151])


def test_an_alignment_is_previewed_and_then_kept_as_one_edit(town):
    old = [[[20, 130], [580, 165]], [[60, 300], [120, 380]]]
    town.given(*old)
    town.unfold("Align")
    town.button("Align all").click()
    town.button("Preview").click()
    expect(town.hint).to_contain_text("1 line would move", timeout=60_000)
    expect(town.page.locator("#unseen li")).to_have_count(1)
    assert town.stored() == old
    town.press("Enter")
    moved, unseen = town.stored()
    assert shapely.distance(shapely.points(moved), shapely.LineString(STREETS[0])).max() < 3
    assert unseen == old[1]
    town.press("Control+z")
    assert town.stored() == old


def test_a_mask_s_slider_redraws_at_once_and_a_click_takes_a_hint(open_editor, server):
    def accept_all_at(setting):
        editor.page.get_by_label("Fewer or more").fill(setting)
        editor.button("Accept all shown").click()
        return shapely.MultiLineString(editor.stored())

    editor = open_editor(server, chance_of_roads())
    editor.press("d")
    editor.button("Lines from road.tif").click()
    expect(editor.page.locator("#job")).to_contain_text("Done", timeout=60_000)
    editor.page.route("**/jobs", lambda route: route.abort())
    everything = accept_all_at("100")
    assert (len(everything.geoms), everything.length) == (6, pytest.approx(1257, abs=15))
    editor.press("Control+z")
    editor.stored()
    surest = accept_all_at("0")  # with no split where the hidden side road would join
    assert (len(surest.geoms), surest.length) == (4, pytest.approx(1001, abs=10))

    editor.press("g")
    editor.press("f")
    editor.click((441, 272))
    expect(editor.page.locator("#count")).to_have_text("5 lines")
    *bulk, hint = server.lines(editor.session)
    assert [line.get("accepted_in_bulk") for line in (bulk[0], hint)] == [True, None]
    assert any(point in line["points"] for line in bulk for point in hint["points"])


def test_the_model_s_view_is_laid_over_the_image(town):
    switch = town.page.get_by_label("Show what the model sees")
    expect(switch).to_be_disabled()
    find_roads(town)
    before = town.colour_at((300, 300))
    switch.check()
    assert until(lambda: town.colour_at((300, 300))[1] < 0.8 * before[1])
