"""Revma's Celery app, with every task queued twice. The drill's workers run this one."""

import os
from datetime import time
from typing import Any

from celery import Task
from celery.schedules import crontab

from billing.jobs.timetable import TIMES
from revma.celery import DAILY, app

__all__ = ["app"]
_queue_once = Task.apply_async


def _queue_twice(*args: Any, **kwargs: Any) -> Any:
    _queue_once(*args, **kwargs)
    return _queue_once(*args, **kwargs)


Task.apply_async = _queue_twice

# The drill cannot wait for 06:00, so it says when its one daily job is due.
if _due := os.environ.get("DRILL_JOB_TIME"):
    TIMES["anonymise"] = _at = time.fromisoformat(_due)
    DAILY["anonymise"] = crontab(hour=_at.hour, minute=_at.minute)
