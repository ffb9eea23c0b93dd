"""Revma's Celery app, with every task queued twice. The drill's workers run this one."""

from typing import Any

from celery import Task

from revma.celery import app

__all__ = ["app"]
_queue_once = Task.apply_async


def _queue_twice(*args: Any, **kwargs: Any) -> Any:
    _queue_once(*args, **kwargs)
    return _queue_once(*args, **kwargs)


Task.apply_async = _queue_twice
