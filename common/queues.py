"""What is waiting in Celery's queues. In Redis a queue is a list, or lane, for each priority."""

from collections.abc import Iterable, Mapping
from typing import Any

import redis
from django.conf import settings
from kombu.transport.redis import PRIORITY_STEPS, Channel


def is_queued(task: str) -> bool:
    """Say whether anything waits in the lane that this task would join."""
    routes: Mapping[str, Any] = settings.CELERY_TASK_ROUTES
    route = routes.get(task, {})
    queue = route.get("queue", settings.CELERY_TASK_DEFAULT_QUEUE)
    return bool(_waiting_in([_lane(queue, route.get("priority", 0))]))


def queue_depth(queue: str) -> int | None:
    """Return None if there is no Redis, or it does not answer."""
    return _waiting_in(_lane(queue, priority) for priority in PRIORITY_STEPS)


def _lane(queue: str, priority: int) -> str:
    return f"{queue}{Channel.sep}{priority}" if priority else queue


def _waiting_in(lanes: Iterable[str]) -> int | None:
    if not settings.REVMA_REDIS_URL:
        return None
    try:
        with redis.Redis.from_url(
            settings.REVMA_REDIS_URL, socket_timeout=2, socket_connect_timeout=2
        ) as client:
            return sum(client.llen(lane) for lane in lanes)
    except redis.RedisError:
        return None
