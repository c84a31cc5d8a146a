"""The docs point at things that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_source_files_exist(page):
    text = page.read_text()
    for target, heading in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert heading in [title.lower().replace(" ", "-") for title in titles]
    for path in re.findall(r"`((?:algorithms|server|static|tests)/[\w./-]+\.(?:py|js))`", text):
        assert (ROOT / path).exists(), path


def test_the_tests_that_the_page_of_shims_names_exist():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/developing/compatibility.md").read_text())
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []
