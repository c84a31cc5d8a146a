"""MapServer and MapProxy on loopback, serving the test ground from a file in UTM."""

import os
import subprocess
from urllib.parse import urlencode

import yaml
from mapproxy.wsgiapp import make_wsgi_app
from werkzeug.test import Client

from tests.web.ground import CORNER, UTM, write_cog

_MAP_FILE = """
MAP
  NAME "all" EXTENT {extent} MAXSIZE 200
  PROJECTION "init=epsg:32633" END
  OUTPUTFORMAT NAME "png" DRIVER AGG/PNG MIMETYPE "image/png" IMAGEMODE RGBA END
  WEB METADATA
    "wms_title" "Test ground" "wms_onlineresource" "{url}/mapserver?" "wms_enable_request" "*"
    "wms_srs" "EPSG:32633 EPSG:4326 EPSG:3857 EPSG:3006"
  END END
  LAYER
    NAME "ortho" TYPE RASTER DATA "{file}" PROCESSING "RESAMPLE=BILINEAR"
    PROJECTION "init=epsg:32633" END
    METADATA "wms_title" "Orthophoto" "wms_attribution_title" "© Test Survey" END
  END
END
"""


def serve_with_mapserver(server, folder):
    """Answer /mapserver by running MapServer as a CGI program. It draws 200 pixels a side."""
    left, top = CORNER
    extent = f"{left} {top - 1200} {left + 1200} {top}"
    file = write_cog(folder / "ground.tif")
    (folder / "a.map").write_text(_MAP_FILE.format(extent=extent, url=server.url, file=file))
    (folder / "big.map").write_text((folder / "a.map").read_text().replace("MAXSIZE 200", ""))
    (folder / "mapserver.conf").write_text('CONFIG ENV MS_MAP_PATTERN "." END END')

    def run(asked, name):
        environment = {
            "PATH": os.environ["PATH"],
            "MAPSERVER_CONFIG_FILE": str(folder / "mapserver.conf"),
            "MS_MAPFILE": str(folder / ("big.map" if name else "a.map")),
            "REQUEST_METHOD": "GET",
            "QUERY_STRING": urlencode(asked.query),
        }
        output = subprocess.run(["mapserv"], env=environment, capture_output=True).stdout
        head, _, body = output.partition(b"\r\n\r\n")
        return 200, body, dict(line.split(": ", 1) for line in head.decode().splitlines())

    server.on("/mapserver(-big)?", run)


def serve_with_mapproxy(server, folder):
    """Answer /mapproxy/… with MapProxy, which has MapServer draw its tiles on four grids."""
    local = {"origin": "nw", "res": [8, 4, 2, 1], "bbox": [490_000, 6_640_000, 510_480, 6_660_480]}
    grids = {
        "mercator": {"base": "GLOBAL_WEBMERCATOR", "num_levels": 17},
        "degrees": {"srs": "EPSG:4326", "origin": "nw", "num_levels": 18},
        "utm": {"srs": UTM, **local},
        "sweref": {"srs": "EPSG:3006", "tile_size": [512, 512], **local},  # north comes first
    }
    source = {"url": f"{server.url}/mapserver-big", "layers": "ortho", "transparent": True}
    configuration = {
        "services": {
            "tms": {"use_grid_names": True, "origin": "nw"},
            "wmts": {"restful": True, "kvp": True},
            "wms": {"srs": ["EPSG:4326", UTM], "md": {"title": "Proxy"}},
        },
        "layers": [{"name": name, "title": name, "sources": [name]} for name in grids],
        "caches": {name: {"grids": [name], "sources": ["ground"]} for name in grids},
        "sources": {"ground": {"type": "wms", "req": source}},
        "grids": grids,
        "globals": {
            "cache": {"meta_size": [2, 2], "meta_buffer": 0},
            "image": {"paletted": False, "resampling_method": "bilinear"},
        },
    }
    (folder / "mapproxy.yaml").write_text(yaml.safe_dump(configuration))
    application = make_wsgi_app(str(folder / "mapproxy.yaml"))

    def run(asked, path):
        options = {"base_url": f"{server.url}/mapproxy", "query_string": asked.query}
        response = Client(application).get(path, **options)
        return response.status_code, response.data, {"Content-Type": response.content_type}

    server.on("/mapproxy(/.*)", run)
