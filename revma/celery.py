"""The Celery app: three queues, and the schedule."""

import os

from celery import Celery
from celery.schedules import crontab
from celery.signals import setup_logging

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "revma.settings")

QUEUES = ("billing", "pdf", "mail")
# Athens time. Deposits are reviewed before the run, so that its bills carry the change.
DAILY = {
    "review_deposits": crontab(hour=0, minute=15),
    "run_billing": crontab(hour=1, minute=0),
    "anonymise": crontab(hour=6, minute=0),
    "prepare_debits": crontab(hour=8, minute=0),
    "run_collections": crontab(hour=11, minute=0),
    "send_notices": crontab(hour=16, minute=0),
}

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
