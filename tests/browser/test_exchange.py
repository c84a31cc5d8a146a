import json

from playwright.sync_api import expect

from tests.algorithms.georeference.test_reading import PLACES, gcp_list
from tests.browser.editor import serious_faults
from tests.osm import as_pbf, osm_xml, read_osm
from tests.rasters import DEGREES, STREETS, distances, in_degrees, ramp, scene, write

ID = 612345678901234561


def import_features(editor, folder, *features):
    (folder / "in.geojson").write_text(json.dumps({"features": features}))
    editor.page.set_input_files("#import-file", folder / "in.geojson")
    expect(editor.page.get_by_role("dialog")).to_contain_text("taken from in.geojson")


def feature(kind, pixels, /, **properties):
    geometry = {"type": kind, "coordinates": in_degrees(pixels)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def test_an_import_is_made_again_with_other_columns_and_outlines(editor, tmp_path):
    road = feature("LineString", [(50, 50), (300, 50)], STREET="Mill Lane", kind="track")
    field = feature("Polygon", [[(50, 90), (300, 90), (99, 300), (50, 90)]], kind="hedge")
    import_features(editor, tmp_path, road, field)
    assert serious_faults(editor.page) == []
    editor.page.get_by_label("Name from").select_option("STREET")
    editor.page.get_by_label("Class from").select_option("kind")
    editor.page.get_by_label("Take polygons").check()
    editor.button("Import again").click()
    expect(editor.page.get_by_role("dialog").last).to_contain_text("2 lines taken")
    expect(editor.page.get_by_role("dialog")).to_have_count(1)
    editor.button("Close").click()
    lines = editor.server.lines(editor.session)
    assert [(e.get("name"), e["class"]) for e in lines] == [("Mill Lane", "track"), (None, "hedge")]
    editor.button("Undo").click()
    assert editor.stored() == []


def test_a_64_bit_id_keeps_its_digits_in_the_page(editor):
    editor.given([(50, 50), (300, 50)], properties={"osm": ID})
    for step in ("from the socket", "from a request"):
        editor.press("l")
        editor.page.locator("#list button").first.click()
        expect(editor.page.get_by_label("Value of osm"), step).to_have_value(str(ID))
        if step == "from the socket":
            editor.press("l")
            editor.reload()
    editor.page.get_by_label("Value of osm").fill(str(ID + 1))
    editor.press("Enter")
    editor.stored()
    assert editor.server.lines(editor.session)[0]["properties"] == {"osm": ID + 1}


def test_an_export_is_thinned_in_another_crs_and_says_what_is_rough(editor):
    editor.given([(50, 50), (99, 50.2), (300, 50)])
    editor.button("Export").click()
    editor.page.get_by_label("Coordinates").select_option("other")
    editor.page.get_by_placeholder("EPSG:27700").fill("EPSG:31467")
    editor.page.get_by_label("Thin to").fill("1")
    _, exported = editor.download("Download")
    [(east, _), _] = exported["features"][0]["geometry"]["coordinates"]
    assert 3_572_000 < east < 3_572_300  # Gauss-Krüger zone 3, a degree east of its meridian
    expect(editor.page.locator("#notice")).to_contain_text("accurate to about")


def test_the_road_that_the_map_lacks_is_found_and_goes_out_for_josm(open_editor, server, tmp_path):
    editor = open_editor(server, scene(*STREETS, width=8))
    nodes = {1: (-300, 93), 2: (200, 130), 3: (900, 172), 4: (191, -99), 5: (224, 500)}
    ways = {10: ([1, 2, 3], {"highway": "tertiary"}), 11: ([4, 2, 5], {"highway": "track"})}
    as_pbf(osm_xml(nodes, ways), tmp_path / "map.osm.pbf")
    editor.page.set_input_files("#import-file", tmp_path / "map.osm.pbf")
    expect(editor.page.get_by_role("dialog")).to_contain_text("2 lines taken")
    editor.button("Close").click()
    editor.press("d")
    editor.button("Find roads").click()
    expect(editor.page.locator("#offers")).to_have_text("1 suggestion", timeout=60_000)
    editor.button("Accept all shown").click()
    assert distances(editor.stored()[-1], STREETS[2]).max() < 4
    for is_new_only, ids, remark in (
        (True, [-1], "touch way 10"),
        (False, [-1, 10, 11], "Modified"),
    ):
        editor.button("Export").click()
        editor.page.get_by_label("Format").select_option("osm")
        editor.page.get_by_label("Only the new lines").set_checked(is_new_only)
        with editor.page.expect_download() as download:
            editor.page.get_by_role("dialog").get_by_role("button", name="Download").click()
        found = read_osm(download.value.path().read_bytes())
        assert list(found.ways) == ids
        expect(editor.page.get_by_role("dialog", name="Before you")).to_contain_text(remark)
        expect(editor.page.get_by_role("dialog")).to_have_count(1)
        assert serious_faults(editor.page) == []
        editor.button("Close").click()
    [junction] = set(found.ways[-1][0]) & set(found.ways[10][0])
    assert (found.ways[10][0], found.modified) == ([1, 2, junction, 3], {"w10"})


def test_an_images_card_names_its_source_and_residual(page, empty_server, tmp_path):
    shaky = PLACES + [(0.004, 0), (0, 0), (0, 0), (0, 0)]  # noqa: RUF005 - they are arrays
    image = write(tmp_path / "scan.tif", ramp())
    (aux := tmp_path / "scan.tif.aux.xml").write_text(f"<PAMDataset>{gcp_list(shaky)}</PAMDataset>")
    empty_server.add_image(image, aux)
    page.goto(empty_server.url)
    words = "From scan.tif.aux.xml: 4 control points, polynomial of order 1, residual 1.03 px"
    expect(page.locator(".card")).to_contain_text(words)


def test_a_projects_export_for_josm_shows_its_remarks(page, server, tmp_path):
    project = server.add_project(server.add_image(write(tmp_path / "a.tif", scene(), **DEGREES)))
    [session] = server.get(f"/api/projects/{project}").json()["sessions"]
    server.edit(session["id"], "add_line", points=[[9, 9], [99, 9]])
    page.goto(f"{server.url}/projects/{project}")
    page.get_by_role("button", name="Export").click()
    expect(page.get_by_label("Only the new lines")).to_be_hidden()
    page.get_by_label("Format").select_option("osm")
    page.get_by_label("Only the new lines").check()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "Survey.osm"
    assert read_osm(download.value.path().read_bytes()).points(-1) == [(9, 9), (99, 9)]
    expect(page.get_by_role("dialog", name="Before you")).to_contain_text("may be on the map")
