"""The lines that were accepted in a data folder, as cases to train on."""

import math
from contextlib import closing

import numpy as np

from faintline.algorithms import open_image
from faintline.algorithms.errors import BadLines
from faintline.algorithms.exchange.features import Feature
from faintline.algorithms.network.line import Line
from faintline.algorithms.network.surface import widths_of
from faintline.algorithms.training.datasets import Case, references

from ..images.catalogue import Catalogue
from ..settings import Settings
from ..store import lines as stored
from ..store import records
from ..store.database import opened


def accepted_cases(settings: Settings) -> list[Case]:
    """One for each image, with the lines of all its sessions. A server may be running."""
    cases, data = [], settings.data
    with closing(opened(settings)) as database, database.reading() as transaction:
        for row in reversed(records.images(transaction)):
            lines = [
                Line.from_json(line)
                for session in records.sessions_of(transaction, row.id)
                for line in stored.current(transaction, session.id)
            ]
            # An edge is not the centre of a line, and would teach the model to miss that.
            features = [_feature(line) for line in lines if "edge" not in line.method.split("+")]
            if features and row.status == "ready":
                tiled = Catalogue(data, database).folder(row.id).pixels()
                with open_image(tiled) as image:
                    bands = records.appearance_of(row).bands
                    cases.append(Case(tiled, references(features, image), bands=bands))
    if not (cases := [case for case in cases if case.lines]):
        raise BadLines(f"{data} has no accepted lines yet. Trace some first.")
    return cases


def _feature(line: Line) -> Feature:
    widths = widths_of(line)
    width = math.nan if widths is None else float(np.median(widths))
    return Feature(np.array(line.points), {"width_px": width})
