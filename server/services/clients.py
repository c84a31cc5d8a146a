"""The optional services of a large team: Redis and a Dask cluster."""

from importlib.util import find_spec
from typing import Any

from limits.storage import RedisStorage

from ..access.rate_limits import SignInLimits
from ..errors import CannotStart
from ..settings import Settings
from ..workers.executors import LocalExecutor, Workers

_REDIS_SECONDS = 2
# Each row has a setting, the modules that it needs, and the extra that installs them.
_EXTRAS = (
    ("redis", "redis", "redis"),
    ("dask", "distributed", "dask"),
    ("oidc_issuer", "authlib joserfc requests", "oidc"),
)


def check(settings: Settings) -> None:
    """Raise CannotStart if Redis or Dask is set but cannot be used.

    This runs before serving, so that a wrong setting is reported at once.
    """
    for name, modules, extra in _EXTRAS:
        if getattr(settings, name) and not all(map(find_spec, modules.split())):
            flag = name.replace("_", "-")
            raise CannotStart(f"--{flag} needs an extra. In a clone, run: pip install '.[{extra}]'")
    if settings.redis:
        import redis

        try:
            with redis.Redis.from_url(settings.redis, **redis_options()) as client:
                client.ping()
        except (redis.RedisError, ValueError) as error:
            raise CannotStart(f"Redis cannot be used: {error} Check --redis.") from error
    if settings.dask:
        from ..workers.dask_executor import check_scheduler

        check_scheduler(settings.dask)


def redis_options() -> dict[str, Any]:
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    return {
        "socket_connect_timeout": _REDIS_SECONDS,
        "socket_timeout": _REDIS_SECONDS,
        "socket_keepalive": True,
        "retry": Retry(NoBackoff(), 0),
    }


def socket_manager(settings: Settings, team_id: str) -> Any:
    """Return the relay that passes events between servers, or None if there is no Redis.

    The team's id names the channel, so that two teams can share one Redis.
    """
    if not settings.redis:
        return None
    from redis import Redis

    from .redis_relay import RedisRelay

    return RedisRelay(Redis.from_url(settings.redis, **redis_options()), team_id)


def sign_in_limits(settings: Settings, team_id: str) -> SignInLimits:
    if not settings.redis:
        return SignInLimits(None, team_id)
    from redis import ConnectionPool

    pool = ConnectionPool.from_url(settings.redis, **redis_options())
    return SignInLimits(RedisStorage(settings.redis, pool, wrap_exceptions=True), team_id)


def executor(settings: Settings) -> Workers:
    """Return the workers that prepare images and run jobs: a local pool, or a Dask cluster."""
    if not settings.dask:
        return LocalExecutor(settings.workers)
    from ..workers.dask_executor import ClusterExecutor

    return ClusterExecutor(settings.dask)
