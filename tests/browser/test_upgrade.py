"""What the first release's page has kept in the browser reaches this version."""

import shutil
from importlib.resources import files

from tests.browser.editor import Editor
from tests.rasters import DEGREES, scene, write
from tests.release import release_command
from tests.running import FAINTLINE, RunningServer


def test_unsaved_work_of_the_first_release_s_page_survives_an_upgrade(page, tmp_path):
    command = release_command(tmp_path / "release")
    vendor = str(files("faintline.static") / "vendor")
    shutil.copytree(vendor, tmp_path / "release/faintline/static/vendor")
    with RunningServer(tmp_path / "data", command=command) as server:
        image = server.add_image(write(tmp_path / "a.tif", scene(), **DEGREES))
        editor = Editor(page, server, server.add_session(image))
        server.kill()
        editor.by_hand((100, 100), (300, 100))
        unsent = editor.draft()
        editor.press("Enter")
        editor.by_hand((100, 300), (300, 320))
        draft = editor.draft()
        assert (len(unsent), len(draft)) == (2, 2)
        address = page.url
        page.goto("about:blank")  # or the release's page would send the line itself

        server.command = (FAINTLINE,)
        server.start()
        page.goto(address)
        editor.wait_for_the_map()
        editor.accept()
        assert editor.stored() == [unsent, draft]
