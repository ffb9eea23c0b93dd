"""Short ways to do what staff do about changed facts."""

from django.test import Client
from django.urls import reverse

from billing.corrections.applying import decide
from billing.models import Correction
from customers.models import User
from tests.supplier import amounts, run_queued_tasks


def put_right(remedy="reissue"):
    """Let the open corrections find their bills, apply them, and return those that had any."""
    run_queued_tasks()
    ready = list(Correction.objects.filter(status="ready").order_by("pk"))
    for each in ready:
        decide(each, remedy=remedy)
        run_queued_tasks()
    return ready


def billed(contract, code):
    """Sum one charge over all of a contract's documents."""
    return amounts([line for bill in contract.bills.all() for line in bill.lines]).get(code, "0.00")


def slices(bill, code):
    return [str(line.amount) for line in bill.lines if line.code == code]


def desk(record, operation, **data):
    """Post a back-office form as an administrator. Return its errors, or nothing if it is done."""
    user = User.objects.filter(is_superuser=True).first()
    client = Client()
    client.force_login(user or User.objects.create_superuser("desk@example.com"))
    meta, keys = record._meta, [] if isinstance(record, type) else [record.pk]
    url = reverse(f"admin:{meta.app_label}_{meta.model_name}_{operation}", args=keys)
    page = client.post(url, data, headers={"Accept-Language": "en"})
    if page.status_code == 200 and "seal" in page.context:  # It asks about an unusual value.
        confirmed = data | {"confirmed": page.context["seal"]}
        page = client.post(url, confirmed, headers={"Accept-Language": "en"})
    if page.status_code != 302:
        return " ".join(each for errors in page.context["form"].errors.values() for each in errors)
    said = [str(each) for each in page.wsgi_request._messages]
    return " ".join(each for each in said if "does not apply" in each)


def letters(contract, kind):
    return list(contract.notices.filter(kind=kind).order_by("pk"))
