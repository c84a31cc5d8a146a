"""Copies of the models in use, as files, for the worker processes to load."""

import time
from contextlib import suppress
from pathlib import Path

from ..errors import NotFound
from ..settings import Settings
from ..store import models, records
from ..store.database import Transaction
from ..store.tables import ModelRow

_KEPT_SECONDS = 24 * 3600


class ModelFiles:
    def __init__(self, settings: Settings) -> None:
        self._folder, self.default = settings.data / "model-cache", settings.model

    def in_use(self, transaction: Transaction, owner: models.Owner) -> Path | None:
        """Return the file of the model that a session or a project uses, writing it if need be.

        If it has no model of its own, this is the server's default, where None is the shipped
        model.
        """
        return self.path_of(transaction, models.id_in_use(transaction, owner))

    def path_of(self, transaction: Transaction, model_id: str | None) -> Path | None:
        """Return a model's file, or the server's default for None.

        The copy of a deleted model still serves. Raises NotFound if there is not even that.
        """
        if model_id is None:
            return self.default
        path = self._folder / f"{model_id}.onnx"
        if not path.exists():
            if not (row := transaction.get(ModelRow, model_id)):
                raise NotFound("The model that this began with has been deleted. Start it again.")
            self._folder.mkdir(exist_ok=True)
            partial = self._folder / records.new_id()
            partial.write_bytes(row.content)
            partial.replace(path)
        return path

    def sweep(self) -> None:
        """Delete the copies that are over a day old, so that those of deleted models do not pile
        up.

        A copy that is still in use is written again when it is next needed.
        """
        for path in list(self._folder.glob("*")):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _KEPT_SECONDS:
                    path.unlink()
