"""The jobs that run once a day, from Celery beat or as commands. All can be repeated safely."""

from collections import Counter
from collections.abc import Callable
from datetime import date

from billing.collections.daily import run_collections
from billing.deposits.review import review_deposits
from billing.payments.direct_debit import prepare_file
from billing.price_alerts import send_price_alerts
from billing.privacy import anonymise_expired
from billing.self_readings import send_reading_reminders
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from customers.contracts.applicants import delete_expired
from customers.contracts.renewals import send_renewal_notices, tell_newcomers


def send_notices(day: date, *, today: date, **_: object) -> Counter[str]:
    _not_ahead(day, today)
    return +Counter(
        {
            "reading reminders": send_reading_reminders(today=day),
            "renewal notices": send_renewal_notices(today=day),
            "notices of changed terms": tell_newcomers(today=day),
            "price alerts": send_price_alerts(today=day),
        }
    )


def prepare_debits(day: date, *, today: date, **_: object) -> Counter[str]:
    _not_ahead(day, today)
    done = Counter[str]()
    if file := prepare_file(today=day, done=done):
        done[Phrase("debits in file %(file)s", file=str(file))] = file.debits.count()
    return +done


def anonymise(day: date, *, today: date, **_: object) -> Counter[str]:
    _not_ahead(day, today)
    return +Counter({"customers anonymised": anonymise_expired(today=day)}) + delete_expired(
        today=day
    )


def _not_ahead(day: date, today: date) -> None:
    if day > today:
        raise Refusal(Phrase(gettext_noop("%(day)s is after today, so nothing is done."), day=day))


JOBS: dict[str, Callable[..., Counter[str]]] = {
    "run_collections": run_collections,
    "review_deposits": review_deposits,
    "send_notices": send_notices,
    "prepare_debits": prepare_debits,
    "anonymise": anonymise,
}
