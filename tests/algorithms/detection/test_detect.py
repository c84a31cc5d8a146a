import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from faintline.algorithms import BadPoints, detect, load_model, open_image
from faintline.algorithms.detection.hough.connections import connect_candidates
from faintline.algorithms.detection.hough.search import search
from faintline.algorithms.detection.hough.segments import Segment
from faintline.algorithms.detection.hough.streaming import settle_segments
from faintline.algorithms.detection.hough.tiling import SearchOptions
from faintline.algorithms.detection.hough.transform import peaks
from faintline.algorithms.detection.hough.votes import Votes, Weighting
from faintline.algorithms.geometry import distances_along, unit, wrapped
from faintline.algorithms.imagery.patch import Patch
from faintline.algorithms.training.synthetic.primitives import curve
from tests.planted import LINELESS, Tally, planted
from tests.rasters import ROAD, distances, scene, shore, write

SLANT = [(0, 90), (600, 330)]


@pytest.fixture
def found_in(tmp_path):
    def found(values, profile=None, **options):
        with open_image(write(tmp_path / "scene.tif", values, **(profile or {}))) as image:
            return detect(image, **options)

    return found


def tally(paths, lines, tolerance=3):
    return Tally().add(paths, [line.points for line in lines], tolerance)


def searched(path, **options):
    with open_image(path) as image, ThreadPoolExecutor(1) as executor:
        box = 0, 0, image.width, image.height
        return list(search(image, box, load_model(), executor, **options))


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [0, 13, 44, 46, 90, 117, 135, 171])
@pytest.mark.parametrize("contrast", [30, -30])
def test_the_highest_peak_is_on_the_line(degrees, contrast):
    heading = np.radians(degrees)
    path = np.outer((-110, 110), unit(heading)) + np.array([131.3, 120.6])
    values = scene(path, width=2, contrast=contrast, shape=(250, 270)).astype("float32")
    [peak, *_] = peaks(Votes.of(Patch.of(values[None], np.zeros(2, int), 1)))
    assert distances([peak["middle"] + 0.5], path) < 0.7
    assert abs(wrapped(peak["heading"] - heading, np.pi)) < np.radians(1)
    assert peak["sign"] == np.sign(contrast)


@pytest.mark.slow
def test_faint_lines_with_bends_and_gaps_are_found(found_in):
    score = Tally()
    for seed in (100, 101, 102):
        values, paths = planted(seed)
        score.add(paths, [line.points for line in found_in(values)])
    assert score.completeness > 0.85
    assert score.correctness > 0.95


@pytest.mark.parametrize(("width", "within"), [(1.5, 0.6), (5, 1), (10, 2), (20, 3)])
def test_a_line_is_found_once_and_on_its_centre(found_in, width, within):
    [line] = found_in(scene(SLANT, width=width, contrast=-30))
    assert distances(line.points, SLANT).max() < within
    assert tally([SLANT], [line], 4).completeness > 0.85
    assert 0.5 < line.confidence <= 1


def test_a_winding_road_is_one_line(found_in):
    [line] = found_in(scene(width=7))
    assert tally([ROAD], [line]).completeness > 0.9
    assert distances(line.points, ROAD).max() < 3


@pytest.mark.slow
def test_a_connection_follows_a_bend_and_a_gap_is_marked(found_in):
    bend = curve([(0, 80), (150, 80), (280, 80), (340, 100), (400, 160), (500, 260), (600, 360)])
    assert tally([bend], found_in(scene(bend, width=2, contrast=14))).correctness > 0.97
    [line] = found_in(
        scene([(0, 200), (600, 200)], width=2, contrast=40, gaps=[(90, 175)]), box=(0, 0, 250, 400)
    )
    unseen = np.array(line.points)[line.bridged]
    assert len(line.bridged) == len(line.points)
    assert 80 < unseen[:, 0].min() <= unseen[:, 0].max() < 190


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINELESS)
def test_ground_with_no_lines_gives_none(found_in, kind):
    assert found_in(LINELESS[kind](np.random.default_rng(3), (500, 500)).astype("float32")) == []


@pytest.mark.parametrize("declared", [{"nodata": 0}, {}])
def test_borders_and_edges_are_not_lines(found_in, declared):
    values = shore(np.array([(0.0, 300), (600, 250)]))
    rows, columns = np.indices(values.shape)
    values[(columns < 60 + rows / 3) | (rows < 40)] = 0
    assert found_in(values, declared) == []


def test_furrows_are_not_lines(found_in):
    rows, columns = np.indices((400, 600))
    assert found_in(scene(contrast=0) + 10 * np.sin(columns + rows / 2)) == []


@pytest.mark.parametrize("shape", [(1, 1), (3, 700), (40, 30)])
@pytest.mark.parametrize("value", [0, 7, np.nan])
def test_tiny_and_empty_images_give_nothing(found_in, shape, value):
    assert found_in(np.full(shape, value, "float32")) == []


def test_a_drawing_with_no_noise_gives_its_line(found_in):
    [line] = found_in(scene(SLANT, width=3, grain=0))
    assert distances(line.points, SLANT).max() < 1


def test_gain_and_offset_make_no_difference(found_in):
    values = scene(SLANT, width=2, contrast=14)
    [plain], [scaled] = found_in(values), found_in(values.astype("uint16") * 16 + 9000)
    assert np.allclose(plain.points, scaled.points, atol=0.05)


def test_a_box_holds_all_that_is_found(found_in):
    [line] = found_in(scene(SLANT, [(0, 380), (600, 380)]), box=(400, 300, 150, -20))
    assert sorted(x for x, _ in line.points)[:: len(line.points) - 1] == pytest.approx(
        [150, 400], abs=1.5
    )


@pytest.mark.parametrize("box", [(0, 0, 5), "0,0,9,9", (0, 0, np.nan, 9), (700, 0, 900, 90), 4])
def test_a_bad_box_is_refused(found_in, box):
    with pytest.raises(BadPoints, match="box"):
        found_in(scene(), box=box)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [[(0, 30), (900, 560)], [(0, 300), (900, 301)], [(300, 0), (300, 600)]]
)
def test_a_line_across_seams_or_along_one_is_one_line(tmp_path, path):
    file = write(tmp_path / "a.tif", scene(path, width=2, contrast=12, shape=(600, 900)))
    [line] = [line for news in searched(file, tile_px=300) for line in news.lines]
    score = tally([path], [line], 2)
    assert (score.completeness > 0.93, score.correctness) == (True, 1)
    assert distances_along(np.array(line.points))[-1] < 1.01 * distances_along(np.array(path))[-1]


@pytest.mark.slow
def test_a_line_comes_before_the_search_ends(tmp_path):
    values = scene([(0, 60), (250, 70)], [(0, 3500), (250, 3520)], shape=(3600, 250))
    news = searched(write(tmp_path / "a.tif", values), tile_px=300)
    first, second = (each.progress for each in news if each.lines)
    assert first < 0.8 < second
    assert [each.progress for each in news] == sorted(each.progress for each in news)
    assert news[-1].progress == 1


@pytest.mark.slow
def test_weights_find_more_and_the_field_drops_false_segments(tmp_path):
    values, paths = planted(100)
    file = write(tmp_path / "a.tif", values)

    def score(**options):
        news = searched(file, options=SearchOptions(uses_ridges=False, **options))
        return tally(paths, [line for each in news for line in each.lines])

    assert (
        score(weighting=Weighting.COSINE).completeness
        > score(weighting=Weighting.PLAIN).completeness
    )
    assert score().correctness > score(uses_the_field=False).correctness + 0.3


@pytest.mark.slow
def test_a_script_with_no_main_guard_gets_the_same_lines_from_processes(tmp_path):
    file = write(tmp_path / "a.tif", scene([(0, 20), (2100, 150)], width=2, shape=(180, 2100)))
    script = tmp_path / "script.py"
    script.write_text(
        "from faintline.algorithms import detect, open_image\n"
        f"print(detect(open_image({str(file)!r})))"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    [line] = [line for news in searched(file) for line in news.lines]
    assert (run.stdout, run.stderr) == (f"{[line]}\n", "")


def test_a_branch_is_drawn_to_the_line_that_it_leaves(tmp_path):
    #  ------ ------
    #        `-----
    ends = [(50, 300, 400, 300), (430, 289, 800, 154), (480, 340, 800, 500)]
    pieces = [Segment(np.reshape(each, (2, 2)) * 1.0, 2, 1, 0, 0, 60) for each in ends]
    box = 0, 0, 900, 600
    with open_image(write(tmp_path / "a.tif", scene(contrast=0, shape=(600, 900)))) as image:
        sketches = settle_segments(image, pieces, [], SearchOptions()).sketches
        (main, branch), stages = connect_candidates(image, sketches, box, load_model())
    assert len(stages.connections) == 2
    assert distances(branch.points[:1], main.points) < 0.1
    assert branch.bridged[1]
