"""Put together the server's three kinds of background job."""

from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..settings import Settings
from ..store.database import Database
from ..system.announcements import Announce
from ..system.wakeups import Wakeups
from ..workers.executors import Workers
from .chances import ChanceTiles
from .learning_queue import LearningQueue
from .learning_runner import LearningRunner
from .project_runner import ProjectJobRunner
from .search_runner import SearchRunner
from .unasked_learning import UnaskedLearning


class BackgroundJobs:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        catalogue: Catalogue,
        files: ModelFiles,
        executor: Workers,
        announce: Announce,
    ) -> None:
        self._executor, self.wakeups = executor, Wakeups()
        self.searches = SearchRunner(database, catalogue, files, executor, self.wakeups, announce)
        self.chances = ChanceTiles(database, catalogue, files, executor)
        self.projects = ProjectJobRunner(database, catalogue.locks, self.wakeups, self.searches)
        learner = LearningRunner(database, catalogue, files, executor, settings.learning_steps)
        self.learning = LearningQueue(database, catalogue.locks, self.wakeups, learner.run)
        self.unasked = UnaskedLearning(
            database, self.learning.add_unasked, is_on=not settings.no_unasked_learning
        )

    def recover(self) -> None:
        """Catch up with what other servers have done, or have left undone when they died."""
        for each in (self.searches, self.projects, self.learning):
            each.lifecycle.recover()
        self.learning.start_next()

    def report_on_workers(self) -> None:
        """Have the jobs that wait for a Dask worker say so, for as long as they do."""
        self._executor.check()
        for each in (self.searches, self.learning):
            each.lifecycle.report_shortage(self._executor.shortage)
