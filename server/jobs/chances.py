"""Draw the chance of a road as map tiles, as a finished Find roads saw it."""

from concurrent.futures import Executor

from faintline.algorithms.detection.results import RoadSetting

from ..errors import NotFound
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..store import jobs, models, records
from ..store.database import Database
from ..workers.chance_tiles import draw_chance_tile


class ChanceTiles:
    def __init__(
        self, database: Database, catalogue: Catalogue, files: ModelFiles, executor: Executor
    ) -> None:
        self._database, self._catalogue = database, catalogue
        self._files, self._executor = files, executor

    def draw(self, session_id: str, job_id: str, z: int, x: int, y: int) -> bytes:
        """Draw a map tile with the search's model, or with the one in use if that is deleted.

        Raises NotFound if there is no such job or tile, or if the job has no chances.
        """
        with self._database.reading() as transaction:
            session = records.session(transaction, session_id)
            stored = jobs.find(transaction, session_id, job_id).setting or {}
            if "roads" not in stored:
                raise NotFound("Only a finished Find roads has a view of the model's chances.")
            image = records.image(transaction, session.image_id)
            shown = self._catalogue.shown_image(
                transaction, image, stored["layer"], stored["bands"]
            )
            try:
                model = self._files.path_of(transaction, stored.get("model"))
            except NotFound:
                model = self._files.in_use(transaction, models.Owner.of(session))
        setting = RoadSetting.from_json(stored["roads"])
        return self._executor.submit(draw_chance_tile, shown, model, setting, z, x, y).result()
