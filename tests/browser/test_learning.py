import re

import pytest
from playwright.sync_api import expect

from tests.browser.editor import serious_faults
from tests.fences import FENCES, STEPS, fences
from tests.running import RunningServer


@pytest.mark.timeout(600)
def test_it_is_offered_learns_says_how_it_did_and_can_be_taken_elsewhere(open_editor, tmp_path):
    with RunningServer(tmp_path / "data", f"--learning-steps={STEPS}") as server:
        editor = open_editor(server, fences())
        page, tab, start = editor.page, editor.button("Learn"), editor.button("Learn from my lines")
        editor.given(FENCES[0])
        editor.open("learning")
        expect(page.locator("#learning-about")).to_contain_text("30% of what it needs")
        expect(start).to_be_disabled()
        editor.given(*FENCES[1:])
        expect(tab).to_have_class("offered")

        start.click()
        editor.button("Cancel").click()
        expect(page.locator("#learning-news")).to_contain_text("cancelled")
        start.click()
        report = re.compile(r"On 4 lines that it had not seen, \d+ clicks? instead of \d+\. So")
        expect(page.locator("#model-report")).to_contain_text(report, timeout=400_000)
        expect(page.locator("#notice")).to_contain_text(report)
        assert serious_faults(page) == []
        with page.expect_download() as download:
            editor.button("Download").click()
        download.value.save_as(file := tmp_path / download.value.suggested_filename)

        page.get_by_label("Model", exact=True).select_option(label="The shipped model")
        expect(page.locator("#model-report")).to_be_hidden()
        [model] = server.get(f"/api/sessions/{editor.session}/learning").json()["models"]
        assert not model["is_used"]

        page.goto(f"{server.url}/projects/{server.add_project()}")
        expect(editor.button("Use a model's file")).to_be_visible()
        page.set_input_files("#model-file", tmp_path / "road.tif")
        expect(page.locator("#learning-news")).to_contain_text("not an ONNX file")
        page.set_input_files("#model-file", file)
        expect(page.locator("#model option:checked")).to_contain_text(file.name)
        expect(page.locator("#learning-news")).to_be_hidden()
