import pytest

from faintline.algorithms import connect, open_image
from tests.rasters import FORK, ROAD, distances, scene, write
from tests.running import Socket

START, END = ROAD[100].tolist(), ROAD[380].tolist()


def ask(server, image, route, **body):
    return server.call("POST", f"/api/images/{image['id']}/{route}", json=body)


def test_connect_gives_the_path_that_python_gives(server, road, road_file):
    with open_image(road_file) as image:
        expected = [list(point) for point in connect(image, START, END)]
    assert ask(server, road, "connect", points=[START], to=END).json()["points"] == expected
    after_a_line = ask(server, road, "connect", points=ROAD[:101].tolist(), to=END).json()["points"]
    assert (after_a_line[0], after_a_line[-1]) == (START, END)
    assert distances(after_a_line, ROAD).max() < 1.5


def test_a_seed_is_two_points_or_none(server, road):
    seed = ask(server, road, "seed", x=START[0], y=START[1] + 2).json()["points"]
    assert len(seed) == 2
    assert distances(seed, ROAD).max() < 1
    assert ask(server, road, "seed", x=300, y=50).json()["points"] == []


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("connect", {"points": [], "to": END}, "one or more"),
        ("connect", {"points": "north", "to": END}, "one or more"),
        ("connect", {"points": [START]}, "to: Missing"),
        ("connect", {"points": [START], "to": [1, "2"]}, "Point 2 is not"),
        ("connect", {"points": [START], "to": [601, 2]}, "outside"),
        ("seed", {"x": -1, "y": 1}, "outside"),
        ("seed", {"x": "NaN", "y": 1}, "x: "),
    ],
)
def test_a_bad_request_names_its_cause(server, road, route, body, cause):
    response = ask(server, road, route, **body)
    assert response.status_code == 400
    assert cause in response.json()["message"]


def test_a_halt_at_a_fork_has_the_choices(server, tmp_path):
    session = server.add_session(server.add_image(write(tmp_path / "a.tif", scene(*FORK))))
    with Socket(server) as socket:
        socket.track(session, [[20, 200], [80, 200]])
        halt = socket.until_halt()[1]
    assert (halt["reason"], halt["message"]) == ("lost", "The line forks.")
    assert [choice[-1][1] < 200 for choice in halt["choices"]] == [True, False]
