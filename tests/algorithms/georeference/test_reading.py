"""Which georeference wins, and how it is read, is as in GDAL."""

from xml.sax.saxutils import escape

import numpy as np
import pytest
import rasterio
from pyproj import CRS
from rasterio.control import GroundControlPoint
from rasterio.transform import GCPTransformer

from faintline.algorithms import BadCRS, UnreadableImage, open_image
from faintline.algorithms.georeference.crs import parse_crs
from tests.algorithms.georeference.test_georeference import RPCS
from tests.rasters import DEGREES, ramp, write

WKT = CRS(4326).to_wkt("WKT1_ESRI")
CORNERS = np.array([(0, 0), (60, 0), (0, 40), (60, 40)])
PLACES = CORNERS * (0.001, -0.001) + (20, 40)  # so the pixel (20, 10) is at 20.02, 39.99
INCHES = {"TIFFTAG_XRESOLUTION": 300, "TIFFTAG_YRESOLUTION": 200, "TIFFTAG_RESOLUTIONUNIT": 2}


def gcp_list(places, attributes=""):
    points = "".join(
        f'<GCP Pixel="{x}" Line="{y}" X="{east}" Y="{north}"/>'
        for x, y, east, north in np.hstack([CORNERS, places])
    )
    return f'<GCPList Projection="EPSG:4326" {attributes}>{points}</GCPList>'


def xform(order=1, kind="PolynomialXform", **arrays):
    listed = "".join(
        f"<{name}>{''.join(f'<Double>{v}</Double>' for v in np.ravel(values))}</{name}>"
        for name, values in arrays.items()
    )
    return (
        f'<Metadata domain="xml:ESRI" format="xml"><GeodataXform xsi:type="typens:{kind}">'
        f"<PolynomialOrder>{order}</PolynomialOrder><SpatialReference><WKT>{WKT}</WKT>"
        f"</SpatialReference>{listed}</GeodataXform></Metadata>"
    )


def with_aux(folder, content, name="a.tif", **profile):
    write(folder / name, ramp(), "PNG" if "png" in name else "GTiff", **profile)
    (folder / f"{name}.aux.xml").write_text(f"<PAMDataset>{content}</PAMDataset>")
    return open_image(folder / name)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (gcp_list(PLACES), DEGREES),
        (gcp_list(PLACES[:, ::-1], 'dataAxisToSRSAxisMapping="1,2"'), {}),
        (gcp_list(PLACES, 'dataAxisToSRSAxisMapping="2,1"'), {"name": "a.png"}),
        ('<SRS dataAxisToSRSAxisMapping="1,2">EPSG:4326</SRS>'
         "<GeoTransform>40, 0, -0.001, 20, 0.001, 0</GeoTransform>", {}),
        (xform(SourceGCPs=((0, 40) + CORNERS * (1, -1)) / (300, 200), TargetGCPs=PLACES),
         {"edit": lambda file: file.update_tags(**INCHES)}),
        (xform(SourceGCPs=CORNERS * (1, -1), TargetGCPs=PLACES), {}),
        (xform(SourceGCPs=CORNERS * (1, -1), TargetGCPs=PLACES),
         {"edit": lambda file: file.update_tags(**INCHES)}),
        (xform(CoeffX=[20.0005, 0.001, 0], CoeffY=[39.9995, 0, 0.001]), {"name": "a.png"}),
    ],
    ids=range(8),
)  # fmt: skip
def test_an_aux_file_places_the_image(tmp_path, content, options):
    with with_aux(tmp_path, content, **options) as image:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx((20.02, 39.99), abs=1e-9)
        assert image.georeference.source.endswith(".aux.xml")


def test_arcgis_points_that_are_not_used_are_mentioned(tmp_path):
    with with_aux(tmp_path, xform(SourceGCPs=PLACES + 50, TargetGCPs=PLACES), **DEGREES) as image:
        assert (image.to_lonlat([(0, 0)]), image.georeference.source) == ([(10, 50)], "a.tif")
        assert "a.tif.aux.xml are not used" in image.georeference.notes[0]


@pytest.mark.parametrize("count", [3, 5, 9, 14, 40])
def test_points_that_are_well_spread_get_gdals_polynomial(tmp_path, count):
    chance = np.random.default_rng(count)
    pixels = chance.uniform(0, (60, 40), (count, 2))
    places = (pixels + chance.normal(0, 0.1, pixels.shape)) * (1e-3, -1e-3) + (20, 70)
    gcps = [GroundControlPoint(y, x, e, n) for x, y, e, n in np.hstack([pixels, places])]
    path = write(tmp_path / "a.tif", ramp(), gcps=gcps, crs="EPSG:4326")
    with open_image(path) as image, GCPTransformer(gcps) as gdal:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx(
            gdal.xy(10, 20, offset="ul"), abs=1e-9
        )
        fitted = np.column_stack(gdal.xy(pixels[:, 1], pixels[:, 0], offset="ul"))
        residual = np.sqrt(np.mean(np.sum((fitted - places) ** 2, axis=1))) / 1e-3
        assert image.georeference.residual_px == pytest.approx(residual, abs=0.011)


@pytest.mark.parametrize(
    ("order", "kind", "model"),
    [
        (1, "PolynomialXform", "order 1"),
        (3, "PolynomialXform", "order 3"),
        (1, "SplineXform", "spline"),
    ],
)
def test_arcgis_says_how_its_points_are_fitted(tmp_path, order, kind, model):
    pixels = np.random.default_rng(0).uniform(0, (60, 40), (12, 2))
    content = xform(order, kind, SourceGCPs=pixels * (1, -1), TargetGCPs=pixels / 1000 + 20)
    with with_aux(tmp_path, content) as image:
        assert image.georeference.model.endswith(model)


def test_dimap_rpcs_are_shifted_for_a_tile(tmp_path):
    terms = "".join(
        f"<{key.upper()}_{n}>{value}</{key.upper()}_{n}>"
        for key, values in RPCS.items()
        if "coeff" in key
        for n, value in enumerate(values, 1)
    )
    validity = "".join(
        f"<{k.upper()}>{v}</{k.upper()}>" for k, v in RPCS.items() if "coeff" not in k
    )
    (tmp_path / "RPC_PHR1A_P_001.XML").write_text(
        f"<Dimap_Document><Global_RFM><Inverse_Model>{terms}</Inverse_Model>"
        f"<RFM_Validity>{validity}</RFM_Validity></Global_RFM></Dimap_Document>",
        encoding="utf-16",
    )
    tiles = "".join(
        f'<Data_File tile_R="1" tile_C="{n}">'
        f'<DATA_FILE_PATH href="IMG_PHR1A_P_001_R1C{n}.TIF"/></Data_File>'
        for n in (1, 2)
    )
    (tmp_path / "DIM_PHR1A_P_001.XML").write_text(
        f"<Dimap_Document><Raster_Data><Data_Access><Data_Files>{tiles}</Data_Files></Data_Access>"
        '<Raster_Dimensions><Tile_Set><Regular_Tiling><NTILES_SIZE nrows="40" ncols="60"/>'
        "</Regular_Tiling></Tile_Set></Raster_Dimensions></Raster_Data></Dimap_Document>"
    )
    for column, x in ((1, 39.5), (2, -20.5)):  # DIMAP counts pixels from 1
        with open_image(write(tmp_path / f"IMG_PHR1A_P_001_R1C{column}.TIF", ramp())) as image:
            assert image.to_lonlat([(x, 24.5)])[0] == pytest.approx((10.01, 49.995), abs=1e-6)


def test_what_follows_a_world_files_numbers_is_passed_over(tmp_path):
    (tmp_path / "a.tfw").write_text("0.001 wide\n0\n0\n-0.001\n20.0005\n39.9995\nUTM 33N\n")
    with open_image(write(tmp_path / "a.tif", ramp()), crs="WGS84") as image:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx((20.02, 39.99))


@pytest.mark.parametrize(
    "text",
    [
        *("WGS84", "NAD27", "NAD83", "WGS72", "CRS:84", "CRS:83", "OGC:CRS84", "EPSGA:4326"),
        *("IGNF:LAMB93", "ESRI:102003", "EPSG:32633+5773", "EPSG:9000@2020.5", f"ESRI::{WKT}"),
        *("urn:x-ogc:def:crs:EPSG:6.6:27700", "urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701"),
        "http://www.opengis.net/def/crs/OGC/1.3/CRS84",
        "https://www.opengis.net/def/crs/EPSG/0/2154",
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/4326"
        "&2=http://www.opengis.net/def/crs/EPSG/0/3855",
        *("AUTO:42001,9001,15,45", "+zone=33 +proj=utm +datum=WGS84"),
        "+init=epsg:32633 +no_defs",
        WKT.replace("[", "(").replace("]", ")"),
        CRS(2154).to_json(),
    ],
    ids=lambda text: text[:40],
)
def test_a_crs_is_read_in_each_spelling_that_gdal_reads(text):
    content = f"<SRS>{escape(text)}</SRS><VRTRasterBand/>"
    vrt = f'<VRTDataset rasterXSize="1" rasterYSize="1">{content}</VRTDataset>'
    with rasterio.open(vrt) as file:
        gdals = CRS(file.crs.to_wkt(version="WKT2_2019"))
    assert parse_crs(text).to_2d().equals(gdals.to_2d(), ignore_axis_order=True)


def test_arcinfos_prj_is_read_and_so_is_a_whole_name():
    assert parse_crs("WGS 84 / UTM zone 33N").to_epsg() == 32633
    text = "Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nParameters\n"
    assert parse_crs(text).to_epsg() == 32633


@pytest.mark.slow
def test_a_crs_is_never_read_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "secret").write_text(WKT)
    assert rasterio.CRS.from_user_input("secret").to_epsg() == 4326
    for text in (
        "secret",
        "ESRI::secret",
        str(tmp_path / "secret"),
        '{"value": "\\u002ftmp/a.gsb"}',
    ):
        with pytest.raises(BadCRS):
            parse_crs(text)
    for content in ("<SRS>secret</SRS>", gcp_list(PLACES).replace("EPSG:4326", "secret")):
        with pytest.raises(UnreadableImage, match="not a known CRS"):
            with_aux(tmp_path, content)
