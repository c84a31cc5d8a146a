"""The trackers that can be asked for."""

from apiflask import APIBlueprint

from faintline.algorithms import METHODS

from ..store.tables import Json
from . import schemas


def routes() -> APIBlueprint:
    api = APIBlueprint("methods", __name__, url_prefix="/api/methods")

    @api.get("")
    @api.output(schemas.Method(many=True))
    def list_methods() -> list[Json]:
        """List the tracking methods, with their parameters."""
        return [
            {"name": each.name, "purpose": each.purpose, "parameters": each.parameters.values()}
            for each in METHODS.values()
        ]

    return api
