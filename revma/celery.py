"""The Celery app: four queues, and the schedule."""

import os

from celery import Celery
from celery.schedules import crontab
from celery.signals import setup_logging

from billing.jobs.timetable import TIMES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "revma.settings")

QUEUES = ("billing", "pdf", "mail", "tax")
DAILY = {name: crontab(hour=at.hour, minute=at.minute) for name, at in TIMES.items()}

app = Celery("revma")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@app.on_after_configure.connect
def schedule(sender: Celery, **_: object) -> None:
    from django.conf import settings

    seconds = settings.REVMA_SWEEP_SECONDS
    # On the mail queue, whose tasks are short, so that a long run does not hold it up.
    sweep = {
        "task": "revma.tasks.sweep",
        "schedule": seconds,
        "options": {"expires": 5 * seconds},
    }
    sender.conf.beat_schedule = {"sweep": sweep} | {
        name: {"task": "billing.tasks.daily_job", "schedule": when, "args": [name]}
        for name, when in DAILY.items()
        if name not in settings.REVMA_MANUAL_JOBS
    }


@setup_logging.connect
def keep_djangos_logging(**_: object) -> None:
    """Having a receiver stops Celery from replacing the handlers."""
