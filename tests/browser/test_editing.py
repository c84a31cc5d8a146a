import numpy as np
import pytest
from playwright.sync_api import expect

from tests.rasters import ROAD, distances, scene
from tests.running import until

TOP, STEM = [[100, 100], [300, 100], [500, 100]], [[300, 100], [300, 300]]
ACROSS, DOWN = [(0, 200), (600, 200)], [(300, 0), (300, 400)]


def shared(one, other):
    return [point for point in one if point in other]


def test_a_click_snaps_to_a_node_or_a_line_and_alt_holds_it_off(editor):
    editor.given(TOP)
    editor.by_hand((200, 300), (201, 102))
    editor.accept()
    editor.by_hand((450, 300), (497, 103))
    editor.accept()
    editor.page.keyboard.down("Alt")
    editor.by_hand((400, 300), (400, 102))
    editor.page.keyboard.up("Alt")
    editor.accept()
    top, on_the_line, on_the_end, loose = editor.stored()
    assert shared(top, on_the_line) == [[pytest.approx(201, abs=1), 100]]
    assert (shared(top, on_the_end), shared(top, loose)) == ([[500, 100]], [])


def test_the_cue_shows_where_a_click_would_snap(editor):
    def yellow_pixels():
        red, green, blue = np.moveaxis(editor.screen()[60:700], 2, 0)
        return ((red > 230) & (green > 210) & (blue < 60)).sum()

    editor.given(TOP)
    editor.by_hand((450, 300))
    editor.page.mouse.move(*editor.on_screen((470, 200)))
    assert yellow_pixels() == 0
    editor.page.mouse.move(*editor.on_screen((498, 102)))
    assert yellow_pixels() > 50


def test_moving_a_junction_moves_every_line_on_it_and_undo_restores_it(editor):
    editor.given(TOP, STEM)
    editor.click((200, 100))
    editor.drag((300, 100), (340, 60))
    top, stem = editor.stored()
    assert top[1] == stem[0] == pytest.approx([340, 60], abs=1)
    editor.press("Control+z")
    assert editor.stored() == [TOP, STEM]


def test_vertices_are_inserted_typed_and_deleted(editor):
    editor.given(STEM)
    editor.press("l")
    editor.press("f")
    editor.click((300, 150))
    editor.drag((300, 200), (360, 200))
    assert editor.stored()[0][1] == pytest.approx([360, 200], abs=1)
    for axis, value in (("x", "250"), ("y", "210,5")):
        editor.page.get_by_label(f"The vertex's {axis}").fill(value)
        editor.press("Enter")
    assert editor.stored() == [[STEM[0], [250, 210.5], STEM[1]]]
    editor.button("Delete vertex").click()
    assert editor.stored() == [STEM]


def test_split_reverse_and_join_by_key_and_box(editor):
    editor.given(TOP)
    editor.click((200, 100))
    for key in "..x":
        editor.press(key)
    assert editor.stored() == [TOP[:2], TOP[1:]]
    editor.drag((350, 50), (400, 150), "Shift")
    editor.expect_halt("2 lines selected")
    editor.press("c")
    editor.stored()
    editor.press("r")
    assert editor.stored() == [TOP[::-1]]


def test_an_action_says_why_it_does_not_apply(editor):
    editor.given(TOP)
    editor.click((200, 100))
    editor.page.mouse.move(5, 5)
    for keys, words in (("x", "Pick a spot"), (".x", "split at its end"), ("c", "two lines")):
        for key in keys:
            editor.press(key)
        expect(editor.page.locator("#notice")).to_contain_text(words)
    assert editor.stored() == [TOP]


def test_a_junction_becomes_a_bridge_and_a_junction_again(editor):
    editor.given(TOP, [[300, 20], [300, 100], [300, 300]])
    editor.click((200, 100))
    editor.click((300, 100))
    editor.expect_halt("A junction of 2 lines")
    editor.press("b")
    assert shared(*editor.stored()) == []
    editor.button("No bridge").click()
    assert shared(*editor.stored()) == [[300, 100]]


def test_a_continued_line_keeps_its_name_and_its_direction(editor):
    start = ROAD[250:320:10].tolist()
    editor.given(start, name="Main")
    editor.set_pace(256)
    editor.click(start[1])
    editor.press("a")
    editor.expect_halt("edge")
    points = editor.accept()
    assert (points[-len(start) :], points[0][0] < 3) == (start, True)
    assert [line["name"] for line in editor.server.lines(editor.session)] == ["Main"]


def test_a_retraced_stretch_follows_the_road(editor):
    first, last = ROAD[60].tolist(), ROAD[260].tolist()
    editor.given([first, last])
    editor.click(np.mean([first, last], axis=0))
    editor.press(".")
    editor.press("t")
    editor.click(last)
    expect(editor.hint).to_contain_text("1 line selected")
    [line] = editor.stored()
    assert (line[0], line[-1], len(line) > 5) == (first, last, True)
    assert distances(line, ROAD).max() < 2


@pytest.mark.parametrize(("side", "end"), [([(300, 400), (300, 200)], 200), (DOWN, 0)])
def test_a_run_joins_a_line_or_crosses_it_where_the_road_goes_on(open_editor, server, side, end):
    editor = open_editor(server, scene(ACROSS, side))
    editor.given(ACROSS)
    editor.set_pace(256)
    editor.seed([(300, 380), (300, 340)])
    editor.expect_halt("Joined a line" if end else "edge")
    editor.accept()
    across, traced = editor.stored()
    assert shared(across, traced) == [pytest.approx([300, 200], abs=2)]
    assert traced[-1] == pytest.approx([300, end], abs=2)


def test_edits_made_while_the_server_is_away_show_and_build_on_each_other(open_editor, own_server):
    editor = open_editor(own_server)
    editor.given(TOP)
    own_server.kill()
    editor.click((200, 100))
    editor.drag((300, 100), (300, 50))
    for key in ("x", "Escape", "Delete"):
        editor.press(key)
    expect(editor.saved).to_contain_text("3 changes not saved")
    own_server.start()
    assert editor.stored() == [[pytest.approx([300, 50], abs=1), TOP[2]]]


def test_a_panned_and_patched_picture_is_the_one_that_is_drawn_anew(editor):
    editor.given(TOP, STEM, [[20, 380], [580, 20]])
    editor.drag((50, 250), (400, 330))
    editor.page.wait_for_timeout(1000)  # the map glides on
    editor.press("f")
    editor.click((300, 250))
    editor.press("Delete")
    editor.stored()
    editor.page.mouse.move(5, 5)
    editor.page.evaluate("new Promise((r) => requestAnimationFrame(() => setTimeout(r)))")
    patched = editor.screen()[60:700]
    editor.reload()  # which returns before all is drawn
    until(lambda: (np.abs(editor.screen()[60:700] - patched).max(axis=2) > 60).sum() < 30)


def test_an_end_that_is_dragged_over_a_small_gap_joins(editor):
    editor.given(TOP[:2], [[200, 104], [200, 300]])
    editor.click((200, 200))
    editor.drag((200, 105), (200, 101))
    assert len(shared(*editor.stored())) == 1


def test_delete_trims_vertex_by_vertex_and_never_takes_the_line(editor):
    editor.given([*TOP, [500, 300]])
    editor.click((200, 100))
    for key in (",", "Delete", "Delete", "Delete"):
        editor.press(key)
    assert editor.stored() == [TOP[:2]]


def test_a_line_that_is_continued_before_its_join_is_confirmed_loses_nothing(editor):
    editor.given(TOP[:2], TOP[1:])
    editor.page.route("**/edits", lambda route: route.abort())
    editor.drag((50, 50), (550, 150), "Shift")
    for key in ("c", "Escape"):
        editor.press(key)
    editor.click((200, 100))
    for key in ("a", "Enter"):
        editor.press(key)
    editor.page.unroute_all()
    expect(editor.page.locator("#banner")).to_contain_text("Your work is kept here")
    assert [len(line["points"]) for line in editor.server.lines(editor.session)] == [3]


def test_a_junction_drags_with_nothing_selected_and_merges_with_the_next(editor):
    #  ---+-+---
    #     | |
    editor.given([[100, 100], [300, 100]], [[300, 100], [330, 100]], [[330, 100], [500, 100]])
    editor.given(STEM, [[330, 100], [360, 300]])
    editor.drag((300, 100), (331, 101))
    lines = editor.stored()
    assert (len(lines), all([330, 100] in line for line in lines)) == (4, True)


def test_the_menu_offers_what_applies_and_deletes_a_stretch(editor):
    editor.given([[20, 100], *TOP], STEM, [[100, 100], [100, 300]])
    offered = editor.right_click((300, 100))
    assert ("Disconnect" in offered, "Delete stretch" in offered) == (True, False)
    menu = editor.page.get_by_role("menu").bounding_box()
    assert (menu["width"] < 300, 630 < menu["x"] < 660) == (True, True)  # beside the pointer
    editor.page.mouse.click(200, 600)  # which closes it, and starts no line
    assert editor.draft() == []
    editor.right_click((200, 100), "Delete stretch")
    west, *_, east = editor.stored()
    assert (west, east) == ([[20, 100], TOP[0]], TOP[1:])
    editor.page.mouse.move(*editor.on_screen((300, 200)))
    editor.press("Shift+Delete")
    assert STEM not in editor.stored()


def test_a_line_is_drawn_by_hand_with_no_shift(editor):
    editor.press("z")
    for point in (ROAD[100], ROAD[400]):
        editor.click(point)
    assert editor.accept() == pytest.approx(ROAD[[100, 400]], abs=1)
    editor.press("Escape")
    editor.expect_halt("start tracing")


def test_a_line_that_is_traced_across_a_gap_makes_one_line(open_editor, server):
    editor = open_editor(server, scene(ACROSS))
    editor.given([[0, 200], [200, 200]], [[400, 200], [600, 200]])
    editor.set_pace(256)
    editor.click((300, 200))
    editor.expect_halt("Joined a line")
    editor.accept()
    [line] = editor.stored()
    assert sorted(line[:: len(line) - 1]) == [[0, 200], [600, 200]]
