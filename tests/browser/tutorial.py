"""The steps of docs/using/tutorial.md, key by key."""

from playwright.sync_api import expect

from faintline.algorithms.training.synthetic.demo_image import FAINT_LINE, ROAD, SIDE_ROAD, TRACK
from tests.browser.editor import Editor


def follow_the_tutorial(page, server, pace=256, picture=lambda name: None, frame=lambda: None):
    """Return the two sessions. `frame` is called again and again during the first run."""

    def wait_for_the_halt(meanwhile=lambda: page.wait_for_timeout(50)):
        expect(editor.button("Accept")).to_be_visible()
        while not page.locator("#hint strong").inner_text():
            meanwhile()

    [image] = server.get("/api/images").json()
    server.prepared(image["id"])
    editor = Editor(page, server, traced := image["sessions"][0]["id"])
    editor.set_pace(pace)
    picture("empty")
    editor.click(ROAD[500])
    wait_for_the_halt(frame)
    picture("draft")
    editor.accept()
    editor.press("f")
    picture("accepted")

    for line in (SIDE_ROAD, TRACK):
        editor.click(line[len(line) // 2])
        wait_for_the_halt()
        editor.accept()
    editor.seed([FAINT_LINE[150], FAINT_LINE[250]])
    wait_for_the_halt()
    editor.press("r")
    wait_for_the_halt()
    editor.accept()
    before = editor.stored()

    editor.click(ROAD[300])
    editor.press("Enter")
    page.keyboard.type("Main road")
    editor.press("Enter")
    assert editor.stored() == before
    editor.press("f")
    picture("network")

    editor.press("g")
    progress = page.locator("#sweep h2")
    expect(progress).to_contain_text("left")
    for number in range(int(progress.inner_text().split()[-3])):
        if number == 2:
            picture("sweep")
        editor.press("Space")
    expect(page.locator("#notice")).to_contain_text("Nothing is left")

    editor.button("Export").click()
    page.get_by_label("Format").select_option("gpkg")
    page.get_by_label("Thin to").fill("1")
    picture("export")
    with page.expect_download() as download:
        editor.button("Download").click()
    assert download.value.path().read_bytes().startswith(b"SQLite")

    editor = Editor(page, server, found := server.add_session(image))
    editor.button("Find roads").click()
    expect(page.locator("#job")).to_contain_text("Done", timeout=120_000)
    picture("find")
    editor.button("Accept all shown").click()
    editor.stored()
    return traced, found
