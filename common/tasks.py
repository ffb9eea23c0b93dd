"""Queueing work. A task is only a nudge: the database says what is still to do."""

import logging
from typing import Any

from django.db import transaction
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)


def nudge(task: str, *args: Any) -> None:
    """Queue the named task after commit. If the broker is away, the next sweep finds the work."""

    def queue() -> None:
        try:
            import_string(task).delay(*args)
        except OperationalError:
            logger.warning("The broker is away, so %s waits for the next sweep.", task)

    transaction.on_commit(queue)
