import json
import re

from click.testing import CliRunner

from faintline.algorithms import METHODS
from faintline.server.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_evaluate_ranks_every_method(folder):
    files = folder / "roads.tif", folder / "roads.geojson"
    scores = json.loads(run("evaluate", *files, "--json").stdout)
    assert set(scores) == set(METHODS)
    assert list(scores)[-1] == "edge"
    assert scores["auto"]["saved"] == 1
    table = run("evaluate", *files, "--method=edge", "--method=auto", "--tolerance=3").stdout
    assert re.search(r"auto +100% +0 .*\n *edge ", table)
