"""When each daily job is due. Celery imports this before the models, so it may import none."""

from datetime import date, datetime, time

from common.periods import ATHENS, DAY

# Athens time. Deposits are reviewed before the run, so that its bills carry the change.
TIMES = {
    "review_deposits": time(0, 15),
    "run_billing": time(1),
    "anonymise": time(6),
    "prepare_debits": time(8),
    "run_collections": time(11),
    "send_notices": time(16),
}
COMES_AFTER = {"run_billing": "review_deposits"}


def due_at(name: str, day: date) -> datetime:
    return datetime.combine(day, TIMES[name], ATHENS)


def last_due_date(name: str, *, now: datetime) -> date:
    today = now.astimezone(ATHENS).date()
    return today if due_at(name, today) <= now else today - DAY
