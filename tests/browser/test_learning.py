import pytest
from playwright.sync_api import expect

from tests.browser.editor import serious_faults
from tests.fences import FENCES, fences
from tests.running import RunningServer, until


@pytest.mark.timeout(600)
def test_it_learns_unasked_says_so_quietly_and_can_be_taken_back(open_editor, tmp_path):
    with RunningServer(tmp_path / "data", "--learning-steps=2", learns_unasked=True) as server:
        editor = open_editor(server, fences())
        page, tab, start = editor.page, editor.button("Learn"), editor.button("Learn from my lines")
        switch, note = page.get_by_label("Learn in the background"), page.locator("#learned-note")

        def state():
            return server.get(f"/api/sessions/{editor.session}/learning").json()

        editor.given(FENCES[0])
        editor.open("learning")
        expect(page.locator("#learning-about")).to_contain_text("30% of what it needs")
        expect(start).to_be_disabled()
        switch.uncheck()
        until(lambda: not state()["learns_unasked"])
        editor.given(*FENCES[1:])
        expect(tab).to_have_class("offered")

        switch.check()
        page.locator("#map").focus()
        expect(note).to_contain_text("Learned from the accepted lines", timeout=400_000)
        expect(page.locator("#map")).to_be_focused()
        expect(page.locator("#notice")).to_be_hidden()
        [model] = state()["models"]
        assert (model["is_used"], model["is_unasked"]) == (True, True)
        expect(page.locator("#model-report")).to_have_text(model["report"])
        assert serious_faults(page) == []
        with page.expect_download() as download:
            editor.button("Download").click()
        download.value.save_as(file := tmp_path / download.value.suggested_filename)

        editor.button("Go back").click()
        expect(note).to_be_hidden()
        expect(page.locator("#model option:checked")).to_have_text("The shipped model")
        assert not state()["models"][0]["is_used"]
        page.get_by_label("Model", exact=True).select_option(model["id"])
        expect(page.locator("#model-report")).to_be_visible()
        expect(note).to_be_hidden()
        start.click()
        editor.button("Cancel").click()
        expect(page.locator("#learning-news")).to_contain_text("cancelled")

        page.goto(f"{server.url}/projects/{server.add_project()}")
        expect(editor.button("Use a model's file")).to_be_visible()
        expect(switch).to_be_checked()
        page.set_input_files("#model-file", tmp_path / "road.tif")
        expect(page.locator("#learning-news")).to_contain_text("not an ONNX file")
        page.set_input_files("#model-file", file)
        expect(page.locator("#model option:checked")).to_contain_text(file.name)
        expect(page.locator("#learning-news")).to_be_hidden()
