"""The optional services of a large team: Redis and a Dask cluster."""

import socket
from importlib.util import find_spec
from typing import Any

from flask_limiter import Limiter
from flask_limiter.util import get_remote_address

from .errors import CannotStart, Unreachable
from .settings import Settings
from .work.processes import LocalExecutor, Workers

_REDIS_SECONDS = 2


def check(settings: Settings) -> None:
    """Before serving, so that a wrong setting is named at once."""
    for name, module, extra in (("redis", "redis", "redis"), ("dask", "distributed", "dask")):
        if getattr(settings, name) and not find_spec(module):
            raise CannotStart(f"--{name} needs an extra. In a clone, run: pip install '.[{extra}]'")
    if settings.redis:
        import redis

        try:
            with redis.Redis.from_url(settings.redis, **redis_options()) as client:
                client.ping()
        except (redis.RedisError, ValueError) as error:
            raise CannotStart(f"Redis cannot be used: {error} Check --redis.") from error
    if settings.dask:
        _reach(settings.dask)


def redis_options() -> dict[str, Any]:
    return {"socket_connect_timeout": _REDIS_SECONDS, "socket_keepalive": True}


def socket_manager(settings: Settings, team_id: str) -> Any:
    """None for a server that stands alone. Two teams can share a Redis: each has its channel."""
    if not settings.redis:
        return None
    from socketio import RedisManager

    return RedisManager(settings.redis, channel=team_id, redis_options=redis_options())


def limiter(settings: Settings, team_id: str) -> Limiter:
    """While Redis is away, each server counts for itself."""
    return Limiter(
        get_remote_address,
        storage_uri=settings.redis or "memory://",
        storage_options=redis_options() if settings.redis else {},
        key_prefix=team_id,
        in_memory_fallback_enabled=True,
        swallow_errors=True,
    )


def executor(settings: Settings) -> Workers:
    """For preparing and for jobs."""
    if not settings.dask:
        return LocalExecutor(settings.workers)
    from .work.cluster import ClusterExecutor

    return ClusterExecutor(settings.dask)


def _reach(address: str) -> None:
    """With no Dask client, whose threads would not survive the web server's fork."""
    from distributed.comm.addressing import get_address_host_port

    try:
        socket.create_connection(get_address_host_port(address), timeout=5).close()
    except (OSError, ValueError) as error:
        raise Unreachable(
            f"The Dask scheduler at {address} cannot be reached. Check --dask."
        ) from error
