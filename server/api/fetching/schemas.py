"""The schemas of requests for imagery from the web. A service's URL is always in the body."""

from apiflask import Schema, fields, validators

from faintline.algorithms.fetching.plan import METRES_RANGE

from ..schemas import description, plain_text


class Service(Schema):
    url = fields.String(
        required=True, metadata=description("The service's URL, as for `faintline fetch`.")
    )
    headers = fields.Dict(keys=fields.String(), values=fields.String(), load_default=dict)


class Choice(Service):
    layer = fields.String(
        load_default=None, metadata=description("The layer's name, if the service has several.")
    )
    start = fields.Date(load_default=None, metadata=description("The first day of a STAC search."))
    end = fields.Date(load_default=None, metadata=description("The last day of a STAC search."))
    max_cloud = fields.Float(load_default=None, validate=validators.Range(0, 100))


class PreviewTile(Choice):
    z = fields.Integer(required=True, validate=validators.Range(0, 22))
    x = fields.Integer(required=True, validate=validators.Range(0))
    y = fields.Integer(required=True, validate=validators.Range(0))


class Order(Choice):
    bbox = fields.List(
        fields.Float(),
        validate=validators.Length(equal=4),
        metadata=description("West, south, east and north. Give this, `area` or `layer_of`."),
    )
    area = fields.Dict(metadata=description("A GeoJSON Polygon or MultiPolygon."))
    layer_of = fields.String(
        validate=plain_text, metadata=description("The image that gets the result as a layer.")
    )
    resolution = fields.Float(
        load_default=None,
        validate=validators.Range(*METRES_RANGE),
        metadata=description("The size of a pixel on the ground, in metres."),
    )
    as_project = fields.Boolean(
        load_default=False, metadata=description("Cut the area into tiles, as a project's images.")
    )
    name = fields.String(validate=plain_text)


class Layer(Schema):
    name = fields.String()
    title = fields.String()
    credit = fields.String()
    bounds = fields.List(fields.Float(), allow_none=True)
    is_default = fields.Boolean()
    is_catalogue = fields.Boolean(
        metadata=description(
            "The layer is a catalogue, whose scenes are chosen by date and cloud cover."
        )
    )


class Estimate(Schema):
    name = fields.String()
    width = fields.Integer()
    height = fields.Integer()
    resolution = fields.Float(metadata=description("The size of a pixel on the ground, in metres."))
    crs_name = fields.String()
    bytes = fields.Integer(metadata=description("The image's size before compression."))
    tiles = fields.Integer(
        metadata=description(
            "How many tiles it would have as a project; 0 if that is past the limit."
        )
    )
    refusal = fields.String(
        allow_none=True, metadata=description("Why the area cannot be one image.")
    )
    notes = fields.List(fields.String())


class Polygons(Schema):
    area = fields.Dict()


class Fetch(Schema):
    id = fields.String()
    name = fields.String()
    image_ids = fields.List(fields.String())
    project_id = fields.String(allow_none=True)
    waiting = fields.Integer(metadata=description("How many of its images are not finished."))
    failed = fields.Integer()
    progress = fields.Float()
    message = fields.String(
        allow_none=True, metadata=description("Why the first failed image failed.")
    )
