from playwright.sync_api import expect

from tests.rasters import ramp, write
from tests.running import RunningServer

DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, data] of files) dataTransfer.items.add(new File([new Uint8Array(data)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_a_first_start_leads_to_the_sample(page, tmp_path):
    with RunningServer(tmp_path / "data", sample=True) as server:
        page.goto(server.url)
        page.get_by_role("button", name="Open Sample").click()
        expect(page.locator("#hint")).to_contain_text("Click on a road")
        expect(page.locator("#place")).to_contain_text("UTM")


def test_dropped_files_are_paired_with_their_sidecars(page, empty_server, tmp_path):
    png = write(tmp_path / "a.png", ramp(), "PNG").read_bytes()
    files = {"Été.PNG": png, "été.pgw": b"2\n0\n0\n-2\n500001\n-1", "b.png": png, "c.tif": b""}
    page.goto(empty_server.url)
    page.evaluate(DROP, [[name, list(content)] for name, content in files.items()])
    expect(page.locator("#uploads")).to_contain_text("c.tif is empty")
    expect(page.locator(".card img")).to_have_count(2)
    expect(page.locator(".card", has_text="b.png")).to_contain_text("No georeference")

    page.get_by_role("button", name="Set the CRS").click()
    page.get_by_role("dialog").get_by_role("textbox").fill("32633")
    page.keyboard.press("Enter")
    expect(page.locator(".card", has_text="Été.PNG")).to_contain_text("UTM zone 33N")
    expect(page.locator("#notice")).to_contain_text("15.0005° E")


def test_rename_and_delete(page, empty_server, tmp_path):
    page.goto(empty_server.url)
    page.set_input_files("#files", write(tmp_path / "a.tif", ramp()))
    page.get_by_role("button", name="Open a.tif").click()
    page.get_by_role("link", name="faintline").click()
    for old, new in [("a.tif", "<b>Été</b>"), ("Session 1", "<img src=x>")]:
        page.get_by_role("button", name=f"Rename {old}").click()
        page.get_by_role("dialog").get_by_role("textbox").fill(new)
        page.keyboard.press("Enter")
        expect(page.locator(".card")).to_contain_text(new)

    page.get_by_role("button", name="Delete <img").click()
    page.keyboard.press("Enter")  # the safe choice has the focus
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.get_by_role("button", name="Delete <b>").click()
    expect(page.get_by_role("dialog")).to_contain_text("1 session and 0 lines")
    page.get_by_role("button", name="Delete", exact=True).click()
    expect(page.locator(".card")).to_have_count(0)
    page.get_by_text("Bin (1)").click()
    page.get_by_role("button", name="Delete for good").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete for good").click()
    expect(page.locator("#bin")).to_be_hidden()
    assert empty_server.files() == set()
