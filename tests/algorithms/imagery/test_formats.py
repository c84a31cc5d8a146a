import numpy as np
import pytest
import rasterio

from faintline.algorithms import ImageTooLarge, UnreadableImage, open_image
from tests.rasters import ramp, scene, write

LOSSLESS = {
    "GTiff": {},
    "PNG": {},
    "BMP": {},
    "GIF": {},
    "JP2OpenJPEG": {"reversible": True, "quality": 100},
}


def vrt_of(path):
    return (
        '<VRTDataset rasterXSize="60" rasterYSize="40"><VRTRasterBand dataType="Byte" band="1">'
        f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    )


@pytest.mark.parametrize("driver", LOSSLESS)
def test_the_format_comes_from_the_content_and_not_the_name(tmp_path, driver):
    path = write(tmp_path / "written", ramp(), driver, **LOSSLESS[driver])
    with open_image(str(path.rename(tmp_path / "wrong.JPG"))) as image:
        assert (image.width, image.height) == (60, 40)
        assert np.array_equal(image.planes(0, 0, 60, 40)[0], ramp())


@pytest.mark.parametrize("driver", [*LOSSLESS, "JPEG", "WEBP"])
@pytest.mark.parametrize("kept", [0.001, 0.5, 0.95])
def test_a_cut_off_file_is_refused(tmp_path, driver, kept):
    bands = [scene()] * (3 if driver == "WEBP" else 1)
    path = write(tmp_path / "a", bands, driver, **LOSSLESS.get(driver, {}))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(UnreadableImage, match="cut off"):
        open_image(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"hello", "not an image"), (b"PK\3\4", "archive"), (b"<html>", "HTML")],
)
def test_other_files_are_refused_for_what_they_are(tmp_path, content, cause):
    (tmp_path / "a.tif").write_bytes(content)
    with pytest.raises(UnreadableImage, match=f"a.tif.*{cause}"):
        open_image(tmp_path / "a.tif")


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(UnreadableImage, match="does not exist"):
        open_image(tmp_path / "no" / "a.tif")
    with pytest.raises(UnreadableImage, match="holds no image"):
        open_image(tmp_path)


@pytest.mark.parametrize(
    ("width", "height", "count", "block"),
    [(80_000, 80_000, 1, 4096), (300_000, 16, 1, 256), (16, 16, 600, 16), (99, 99, 3, 20_480)],
)
def test_a_small_file_that_claims_too_much_is_refused(tmp_path, width, height, count, block):
    tiles = {"tiled": True, "blockxsize": block, "blockysize": block, "sparse_ok": True}
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", width, height, count, dtype="uint8", **tiles
    ).close()
    with pytest.raises(ImageTooLarge, match="limit"):
        open_image(tmp_path / "a.tif")


@pytest.mark.parametrize("name", ["a.tif", "a.tif.msk"])
def test_a_vrt_is_never_followed(tmp_path, name):
    write(tmp_path / "a.tif", ramp())
    (tmp_path / name).write_text(vrt_of(write(tmp_path / "secret.tif", ramp())))
    with pytest.raises(UnreadableImage, match="VRT"):
        open_image(tmp_path / "a.tif")


@pytest.mark.parametrize("pointer", ["a.tif.ovr", "a.tif.aux.xml"])
def test_overviews_in_another_file_are_never_read(tmp_path, pointer):
    path = write(tmp_path / "a.tif", np.full((80, 120), 7, "uint8"))
    secret = write(tmp_path / "secret.tif", np.full((40, 60), 99, "uint8"))
    aux = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{secret}</MDI></Metadata>'
    text = vrt_of(secret) if pointer.endswith("ovr") else f"<PAMDataset>{aux}</PAMDataset>"
    (tmp_path / pointer).write_text(text)
    with rasterio.open(path) as unguarded:
        assert unguarded.read(1, out_shape=(40, 60)).max() == 99
    with open_image(path) as image:
        assert image.raster.read(rasterio.windows.Window(0, 0, 120, 80), shape=(40, 60)).max() == 7


def test_a_tag_that_names_another_file_is_refused(tmp_path):
    def point_elsewhere(file):
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(tmp_path / "secret.tif"))

    with pytest.raises(UnreadableImage, match="another file"):
        open_image(write(tmp_path / "a.tif", ramp(), edit=point_elsewhere))
