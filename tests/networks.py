"""Small networks for tests, and random edits of them."""

import uuid
from collections import Counter
from itertools import pairwise

import numpy as np

from faintline.algorithms.network.graph import Network
from faintline.algorithms.network.line import Line


def line(line_id, *points, **fields):
    return Line(line_id, tuple((float(x), float(y)) for x, y in points), **fields)


def shapes(network):
    return {
        each.id: [tuple(np.round(p, 3).tolist()) for p in each.points] for each in network.values()
    }


def meetings(lines):
    """Which lines share each node."""
    at = {}
    for each in lines:
        for point in each.points:
            at.setdefault(point, set()).add(each.id)
    return Counter(frozenset(ids) for ids in at.values() if len(ids) > 1)


def assert_valid(network):
    for each in network.values():
        assert len(each.points) >= 2
        assert np.isfinite(each.points).all()
        assert all(a != b for a, b in pairwise(each.points))
        for column in (each.confidence, each.width, each.bridged):
            assert len(column) in (0, len(each.points))
        assert each.class_name in (None, *(known.name for known in network.classes))
        assert all(each.is_within(5, mark) for mark in each.overpasses)
        assert Line.from_json(each.to_json()) == each


def random_request(rng, lines):
    """The body of an edit that has a fair chance to apply. Places are on a grid, so lines meet."""

    def place():
        return (20.0 * rng.integers(1, 9, 2)).tolist()

    def drawn(*start):
        points = [*start]
        while len(points) < len(start) + rng.integers(2, 4):
            points += [new] if (new := place()) not in points[-1:] else []
        count = len(points)
        measured = {
            "confidence": rng.random(count).tolist(),
            "bridged": (rng.random(count) < 0.3).tolist(),
        }
        return {
            "points": points,
            "connect": bool(rng.random() < 0.8),
            "join": count % 2 == 0,
            **(measured if rng.random() < 0.5 else {}),
        }

    edit_id = str(uuid.UUID(bytes=rng.bytes(16)))
    if len(lines) < 2 or rng.random() < 0.2:
        return {"id": edit_id, "action": "add_line", **drawn()}
    chosen = [lines[i] for i in rng.choice(len(lines), 2, replace=False)]
    points = [list(point) for point in chosen[0]["points"]]
    index = rng.integers(len(points) - 1)
    vertex, middle = (
        points[rng.integers(len(points))],
        np.mean(points[index : index + 2], 0).tolist(),
    )
    fields = {
        "delete_lines": {},
        "delete_stretch": {"at": middle},
        "redraw_line": drawn(*points),
        "reverse_lines": {},
        "move_vertex": {"at": vertex, "to": place()},
        "insert_vertex": {"at": middle, "to": place()},
        "delete_vertices": {"points": [vertex]},
        "split_line": {"at": vertex if rng.random() < 0.5 else middle},
        "join_lines": {},
        "disconnect": {"at": vertex},
        "make_junction": {"at": vertex},
        "mark_bridge": {"at": vertex},
        "unmark_bridge": {"at": list(chosen[0].get("overpasses", [vertex])[0])},
        "simplify_lines": {"amount": 15},
        "smooth_lines": {},
        "retrace": {"points": [middle, place(), vertex]},
        "vouch": {"points": [points[0], vertex]},
        "describe_lines": {"class": str(rng.choice(["a", "b"])), "properties": {"n": int(index)}},
        "set_classes": {"classes": [{"name": "b", "colour": "#102030"}], "renamed": {"a": "b"}},
    }
    action = str(rng.choice(list(fields)))
    named = [{"id": each["id"], "version": each.get("version", 0)} for each in chosen]
    return {"id": edit_id, "action": action, "lines": named, **fields[action]}


def network_of(*lines, **options):
    return Network(lines, **options)
