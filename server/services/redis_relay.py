"""Pass socket events between servers through Redis, without ever waiting for it.

python-socketio's own manager publishes in the caller's thread, cannot tell a silent Redis from a
quiet one, and says nothing of the events that an outage has cost.
"""

import logging
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import redis
from socketio import PubSubManager

log = logging.getLogger(__name__)

RESYNC = "resync"  # the event that tells a client to ask for what it may have missed

_HEARTBEAT_SECONDS = 1
# After this long without even this server's own heartbeat, Redis is taken to be down.
_SILENT_SECONDS = 5
_MAX_QUEUED_EVENTS = 1000


class RedisRelay(PubSubManager):  # type: ignore[misc]
    name = "redis"

    def __init__(self, client: redis.Redis, channel: str) -> None:
        super().__init__(channel=channel)
        self._redis = client
        self._waiting: queue.Queue[dict[str, Any]] = queue.Queue(_MAX_QUEUED_EVENTS)
        self._has_dropped = False
        threading.Thread(target=self._publish_for_ever, daemon=True).start()

    def _publish(self, data: dict[str, Any]) -> None:
        try:
            self._waiting.put_nowait(data)
        except queue.Full:
            self._has_dropped = True

    def _publish_for_ever(self) -> None:
        is_away = False
        while True:
            message = {"method": "heartbeat"}
            with suppress(queue.Empty):
                message = self._waiting.get(timeout=_HEARTBEAT_SECONDS)
            try:
                self._redis.publish(self.channel, self.json.dumps(message))
            except redis.RedisError as error:
                if not is_away:
                    log.warning("Redis does not answer, so other servers hear nothing: %s", error)
                is_away = self._has_dropped = True
                with suppress(queue.Empty):
                    while True:
                        self._waiting.get_nowait()
                continue
            if is_away:
                log.warning("Redis answers again")
            is_away = False
            if self._has_dropped and self.server:
                self._has_dropped = False
                self.emit(RESYNC, {}, "/")

    def _listen(self) -> Iterator[bytes]:
        has_been_away = False
        while True:
            with suppress(redis.RedisError), closing(self._redis.pubsub()) as subscription:
                subscription.subscribe(self.channel)
                while message := subscription.get_message(timeout=_SILENT_SECONDS):
                    if message["type"] == "message":
                        yield message["data"]
                    elif has_been_away:
                        self.emit(RESYNC, {}, "/", ignore_queue=True)
            has_been_away = True
            time.sleep(_HEARTBEAT_SECONDS)
