"""One click, the path to the pointer, and forks."""

import numpy as np
import pytest
from playwright.sync_api import expect

from faintline.algorithms.geometry import resampled
from tests.rasters import FORK, ROAD, distances, scene
from tests.running import until


def off_the_road(points):
    return distances(resampled(np.array(points), 1), ROAD).max()


def test_one_click_beside_the_centre_traces_the_whole_line(editor):
    editor.set_pace(256)
    editor.click(ROAD[300] + (0, 2.5))
    editor.expect_halt("image's edge")
    line = editor.draft()
    assert (line[0][0], line[-1][0]) == pytest.approx((600, 0), abs=1)
    assert off_the_road(line) < 1.5
    editor.press("Control+z")
    assert editor.draft() == []


def test_a_pointer_left_on_the_seed_dims_nothing(editor):
    editor.set_pace(256)
    seed, sides = editor.on_screen(ROAD[300]), [editor.on_screen(ROAD[i]) for i in (100, 500)]

    def red_on_each_side():
        screen = editor.screen()
        return [screen[int(y), int(x), 0] for x, y in sides]

    editor.page.mouse.click(*seed)
    editor.expect_halt("image's edge")
    resting = red_on_each_side()
    editor.page.mouse.move(5, 5)
    assert red_on_each_side() == resting
    editor.page.mouse.move(*seed)
    until(lambda: red_on_each_side() != resting)


def test_after_one_click_either_end_can_be_cut_back(editor):
    editor.set_pace(256)
    editor.click(ROAD[300])
    editor.expect_halt("image's edge")
    for end in (ROAD[500], ROAD[100], ROAD[450]):
        editor.click(end)
    line = editor.draft()
    assert [line[0], line[-1]] == pytest.approx(ROAD[[100, 450]], abs=1.5)


def test_a_click_on_no_line_waits_for_a_second(editor):
    editor.click((300, 50))
    editor.expect_halt("Click further along")
    assert len(editor.draft()) == 1


def test_a_click_keeps_the_path_that_was_shown(editor):
    editor.set_pace(2)
    editor.by_hand(ROAD[20], ROAD[40])
    x, y = editor.on_screen(ROAD[330])
    on_the_way = [int(value) for value in editor.on_screen(ROAD[150])]
    editor.page.mouse.move(5, 5)

    def is_drawn():
        column, row = on_the_way
        return (
            editor.screen()[row - 2 : row + 3, column].min() < 150
        )  # its casing, on a bright road

    until(lambda: not is_drawn())

    def is_for_the_click(response):
        return (
            "connect" in response.url and abs(response.json()["points"][-1][0] - ROAD[330, 0]) < 1
        )

    with editor.page.expect_response(is_for_the_click) as answer:
        editor.page.mouse.move(x, y)
    shown = answer.value.json()["points"]
    until(is_drawn)

    editor.page.route("**/connect", lambda route: route.abort())  # nothing more may be needed
    editor.page.mouse.click(x, y)
    assert editor.draft()[1 : len(shown) + 1] == shown
    assert off_the_road(shown) < 1.5


def test_clicks_that_beat_their_previews_are_kept_at_once_and_then_get_their_paths(editor):
    editor.set_pace(256)
    waiting = []
    editor.page.route("**/connect", lambda route: waiting.append(route))
    editor.by_hand(ROAD[20])
    editor.click(ROAD[200])
    editor.click(ROAD[380])
    assert len(editor.draft()) == 3
    editor.page.unroute("**/connect")
    editor.expect_halt("image's edge")
    assert off_the_road(editor.accept()) < 1.5


def test_without_an_answer_a_click_is_joined_straight(editor):
    editor.set_pace(256)
    editor.page.route("**/connect", lambda route: route.abort())
    editor.by_hand(ROAD[20])
    editor.click(ROAD[70])
    editor.expect_halt("image's edge")
    assert editor.draft()[1] == pytest.approx(ROAD[70], abs=1)


def test_a_click_past_the_first_end_goes_on_from_there(editor):
    editor.set_pace(256)
    editor.seed([ROAD[570], ROAD[590]])
    editor.expect_halt("image's edge")
    one_way = editor.draft()
    editor.click(ROAD[400])
    until(lambda: editor.draft()[-1][0] < 1)
    assert editor.draft()[: len(one_way)] == one_way[::-1]
    assert off_the_road(editor.draft()) < 1.5


def test_the_ways_that_an_accepted_line_leaves_open_become_markers(open_editor, server):
    editor = open_editor(server, scene(*FORK))
    editor.set_pace(256)
    editor.seed([(20, 200), (80, 200)])
    editor.expect_halt("The line forks")
    editor.accept()

    def first_marker():
        red, green, blue = np.moveaxis(editor.screen()[50:700], -1, 0)
        spots = np.argwhere((green > 240) & (red < 160) & (blue < 110))
        return len(spots) and np.add(spots[0], (55, 0)).tolist()

    row, column = until(first_marker)
    editor.page.mouse.click(column, row)
    editor.expect_halt("image's edge")
    assert distances(editor.draft(), [(0, 200), *FORK[1]]).max() < 4


def test_at_a_fork_a_key_or_a_click_takes_a_way_also_after_a_reload(open_editor, server):
    editor = open_editor(server, scene(*FORK))
    editor.set_pace(256)
    editor.click((100, 200))  # it stops at the fork, and then runs back to the edge
    editor.expect_halt("Click a number")
    editor.reload()
    expect(editor.page.get_by_role("button", name="Way")).to_have_count(3)  # and "Other way"
    editor.press("2")
    editor.expect_halt("image's edge")
    assert distances(editor.draft(), [(0, 200), *FORK[2]]).max() < 2.5

    editor.press("Control+z")

    def first_marker():
        red, green, blue = np.moveaxis(editor.screen()[50:700], -1, 0)
        spots = np.argwhere((red == 255) & (green == 184) & (blue == 74))
        return len(spots) and (spots[0] + (57, 0)).tolist()

    row, column = until(first_marker)
    editor.page.mouse.click(column, row)
    editor.expect_halt("image's edge")
    assert distances(editor.accept(), [(0, 200), *FORK[1]]).max() < 2.5


def test_an_early_enter_accepts_the_line_in_both_directions(editor):
    editor.set_pace(2)
    editor.click(ROAD[300])
    expect(editor.button("Accept")).to_be_enabled()
    editor.press("Enter")
    expect(editor.page.locator("#count")).to_have_text("1 line")
    [line] = editor.stored()
    assert sorted([line[0][0], line[-1][0]]) == pytest.approx([0, 600], abs=1)


def test_clicks_round_a_turning_loop_go_on_and_close_it(editor):
    #       .-.
    #  ----+   |     The draft has come half way round. Both clicks are nearer to
    #       '-'      an earlier part of it than to its tip.
    editor.page.route("**/connect", lambda route: route.abort())
    editor.set_pace(2)
    good = [(100, 340), (300, 340), (310, 322), (330, 322), (340, 340), (330, 358)]
    editor.by_hand(*good)
    editor.click((305, 352))
    until(lambda: len(editor.draft()) > len(good))
    editor.expect_halt("lost")
    editor.click((296, 340))
    line = editor.accept()
    assert line[-1] == line[1] == pytest.approx([296, 340], abs=1)
    assert distances(good, line).max() < 1
