"""Every write at every door: who may do it, on what record, and a form that would be accepted."""

from collections.abc import Callable
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from django.contrib.auth.models import Group
from django.utils import timezone

from billing import models as billing
from billing.cases import open_case
from billing.deposits.first import accept_application
from billing.payments.direct_debit import revoke_mandate
from billing.runs.run import plan_run
from customers import models as customers
from customers.contracts import ending
from revma.models import Upload
from tariffs import models as tariffs
from tests.access.people import give_second_step
from tests.supplier import GENEROUS, day, tax_id
from tests.web.world import TODAY, picture

HOLDER = {"holder"}
AGENT, BILLING, FINANCE = ({role, "admin"} for role in ("agent", "billing", "finance"))
ADMIN = {"admin"}
SIGNED_IN = {*AGENT, *BILLING, *FINANCE, "read-only", "no-role", "former"}
SIGNED_IN |= {"holder", "reader", "stranger"}
IBAN = "GR9608100010000001234567890"


class Write(NamedTuple):
    """`on` prepares the world and returns the address's arguments. `form` may need the world."""

    route: str
    who: set
    on: Callable = lambda world: None
    form: dict | Callable = {}
    method: str = "post"


contract, customer = attrgetter("contract"), attrgetter("contract.customer")
bill, payment, reading = attrgetter("bill"), attrgetter("payment"), attrgetter("reading")


def first(model, **changes):
    def prepare(world):
        record = model.objects.order_by("pk").first()
        model.objects.filter(pk=record.pk).update(**changes)
        return record

    return prepare


def changed(get, **changes):
    def prepare(world):
        record = get(world)
        type(record).objects.filter(pk=record.pk).update(**changes)
        return record

    return prepare


def after(step, then=lambda world: None):
    return lambda world: (step(world), then(world))[1]


def certified(world):
    return world.contract.readings.filter(kind="certified").latest("date")


def unmatched(world):
    return billing.Payment.objects.get(status="unmatched")


def awaiting(world):
    return accept_application(world.application, today=TODAY, deposit=Decimal(0))


def sibling(world):
    world.sibling = world.supplier.contract(customer=1)


def in_credit(world):
    world.supplier.pay(world.contract, TODAY, 900)


def in_arrears(world):
    """Give the customer a second contract, with two bills long unpaid."""
    world.debtor = world.supplier.contract(customer=1, start_date="2025-05-01")
    for on in ("2025-06-01", "2025-07-01"):
        world.supplier.run(on)
    return world.debtor


def proposed_step(world):
    in_arrears(world)
    world.supplier.collect(TODAY)
    return world.debtor.collection_steps.get()


def meter_test(world):
    return open_case(world.contract, kind="meter_test", text="Sample", today=TODAY)


def held_reading(world):
    billing.Hold.objects.create(contract=world.contract, run_date=TODAY, reason="Too high")
    return certified(world)


def a_login(world):
    return world.users["stranger"]


def with_second_step(world):
    give_second_step(a_login(world))
    return a_login(world)


def deliveries(state):
    return lambda world: billing.Delivery.objects.update(state=state) and None


def pause_mail(world):
    customers.MailPause.objects.create(since=timezone.now(), retry_at=timezone.now(), cause="530")


def uploaded(kind, status):
    return first(Upload, kind=kind, status=status, problem_count=0)


def give_notice(world):
    ending.give_notice(world.contract, why="moving", received_date=TODAY)


def programme(world):
    return tariffs.Programme.objects.get(code="green-example")


def rate(world):
    return tariffs.Rate.objects.get(charge="res_levy", use="household")


just_signed = changed(contract, signed_date=TODAY)
promotion = first(tariffs.Promotion)
waiting_review = first(billing.DepositReview, status="waiting")
ready_correction = first(billing.Correction, status="ready")
READING = {"day_reading": 3750, "night_reading": 1160}
CHANGE = {"programme": "yellow-free-home", "start_date": "2025-10-17"}
PROMOTION = {"programme": "generous-guarantee-home-180", "title": "Sample", "target": "standing"}
PROMOTION |= {"first_month": "2026-01-01", "last_month": "2026-01-01", "reduction": 1}


def application_form(world):
    return {
        **{"name": "Δείγμα", "tax_id": tax_id(88), "email": "a@example.com", "address": "Οδός"},
        **{"supply_number": "78888888801", "use": "household", "kva": 8, "programme": GENEROUS},
        **{"identity": picture(), "recent_bill": picture(), "agreed": "on"},
    }


def upload_form(kind):
    return lambda world: {"kind": kind, "file": picture("table.csv")}


def own(route, who, on=contract, form=None):
    return Write(f"customers_contract_{route}", who, on, form or {})


BACK_OFFICE = [
    own("start", AGENT, awaiting, {"day_reading": 1}),
    own("own_details", AGENT | BILLING, awaiting, {"kva": 12}),
    own("add_reading", AGENT | BILLING, form={**READING, "kind": "certified"}),
    own(
        "exchange",
        AGENT | BILLING,
        form={"closing_day": 3800, "closing_night": 1200, "opening_day": 1},
    ),
    own("change_programme", AGENT, form=CHANGE),
    own("change_use", AGENT, form={"use": "business"}),
    own("log_request", AGENT, form={"text": "Sample"}),
    own("notice", AGENT, form={"why": "moving"}),
    own("cancel_notice", AGENT, after(give_notice, contract)),
    own("withdraw", AGENT, just_signed),
    own("breach", AGENT, form={"breach_since": "2025-08-01", "what": "Sample"}),
    own("terminate", AGENT, changed(contract, breach_date="2025-09-01")),
    own("set_vulnerable", AGENT, form={"vulnerable": True}),
    own(
        "add_social",
        AGENT,
        attrgetter("other"),
        {"category": "a", "from_date": "2026-01-01", "limit_kwh": 1400},
    ),
    own("pay", AGENT | FINANCE, form={"amount": 5, "method": "cash"}),
    own("pay", AGENT | FINANCE, form={"amount": 5, "method": "card"}),
    own("pay", FINANCE, form={"amount": 5, "method": "bank"}),
    own("pay", FINANCE, form={"amount": 5, "method": "cash", "day": "2025-09-01"}),
    own("refund", FINANCE, after(in_credit, contract), {"amount": 1}),
    own("write_off", FINANCE, form={"amount": 1, "reason": "Sample"}),
    own(
        "transfer",
        FINANCE,
        after(sibling, contract),
        lambda world: {"amount": 1, "target": world.sibling.pk},
    ),
    own("plan", FINANCE, in_arrears, {"count": 2}),
    own("operator_item", BILLING | FINANCE, form={"amount": 5, "title": "Works"}),
    own("review_deposit", FINANCE),
    own("set_deposit", FINANCE, form={"amount": 160}),
    own("revoke_mandate", AGENT | FINANCE),
    own("add_stay", FINANCE, form={"ordered_by": "Court", "from_date": "2025-10-01"}),
    own("add_legal_case", FINANCE, form={"date": "2025-10-01", "reference": "Sample"}),
    Write("customers_supply_edit", AGENT | BILLING, attrgetter("contract.supply"), {"area_m2": 9}),
    Write("customers_socialstatus_edit", AGENT, first(customers.SocialStatus), {"limit_kwh": 1600}),
    Write("billing_stay_edit", FINANCE, first(billing.Stay), {"ordered_by": "Court"}),
    Write("customers_customer_edit", AGENT, customer, {"phone": "2100000001"}),
    Write("customers_customer_invite", AGENT, customer),
    Write("customers_customer_close_logins", AGENT, customer),
    Write("customers_customer_erase", AGENT, customer),
    Write("customers_notice_retry", AGENT, first(customers.Notice, state="failed")),
    Write("customers_application_enter", AGENT, form=application_form),
    Write("customers_application_accept", AGENT, attrgetter("application"), {"deposit": 50}),
    Write("customers_application_refuse", AGENT, attrgetter("application"), {"reason": "Sample"}),
    Write("customers_reading_accept", AGENT | BILLING, changed(reading, status="waiting")),
    Write("customers_reading_refuse", AGENT | BILLING, changed(reading, status="waiting")),
    Write("customers_reading_correct", BILLING, certified, {"day_reading": 3390, "reason": "x"}),
    Write("customers_reading_release", BILLING, held_reading),
    Write("billing_case_reply", AGENT, first(billing.Case), {"answer": "Sample"}),
    Write("billing_case_book", AGENT, meter_test, {"test_date": "2025-10-20"}),
    Write("billing_case_result", AGENT, meter_test, {"answer": "Sample"}),
    Write("billing_correction_examine", BILLING, form={"reason": "x", "from_date": "2025-01-01"}),
    Write("billing_correction_apply", BILLING, ready_correction, {"remedy": "reissue"}),
    Write("billing_correction_dismiss", BILLING, ready_correction),
    Write("billing_correction_retry", BILLING, first(billing.Correction, status="failed")),
    Write("billing_billrun_preview", BILLING),
    Write("billing_billrun_start", BILLING, lambda _: plan_run(TODAY, today=TODAY, preview=True)),
    Write("billing_jobrun_retry", FINANCE, first(billing.JobRun)),
    Write("billing_jobrun_retry", BILLING, first(billing.JobRun, name="run_billing")),
    Write("billing_jobrun_retry", AGENT, first(billing.JobRun, name="anonymise")),
    Write("billing_bill_resend", AGENT | BILLING, bill),
    Write("billing_bill_waive", FINANCE, bill),
    Write("billing_bill_release", BILLING, deliveries("withheld")),
    Write("billing_bill_retry", BILLING, deliveries("failed")),
    Write("billing_bill_resume", AGENT | BILLING, pause_mail),
    Write(
        "billing_printbatch_make",
        AGENT | BILLING,
        after(changed(attrgetter("bill.delivery"), state="to_print")),
    ),
    Write("billing_payment_match", FINANCE, unmatched, {"other": "70000000201"}),
    Write("billing_payment_reverse", FINANCE, payment),
    Write("billing_payment_unmatch", FINANCE, first(billing.Payment)),
    Write("billing_debitfile_prepare", FINANCE),
    Write("billing_debitfile_cancel", FINANCE, first(billing.DebitFile)),
    Write("billing_debitfile_xml", FINANCE, first(billing.DebitFile), method="get"),
    Write("billing_collectionstep_confirm", FINANCE, proposed_step),
    Write("billing_depositreview_approve", FINANCE, waiting_review, {"amount": 170}),
    Write("billing_depositreview_decline", FINANCE, waiting_review),
    Write("billing_simulation_simulate", BILLING, form={"programme": "yellow-free-home"}),
    Write("revma_upload_upload", BILLING, form=upload_form("rates")),
    Write("revma_upload_upload", FINANCE, form=upload_form("payments")),
    Write("revma_upload_commit", BILLING, uploaded("rates", "checked")),
    Write("revma_upload_commit", FINANCE, uploaded("payments", "checked")),
    Write("revma_upload_retry", BILLING, uploaded("rates", "failed")),
    Write("revma_upload_retry", FINANCE, uploaded("payments", "failed")),
    Write("tariffs_programme_prices", BILLING, programme, {"energy": "0.09"}),
    Write("tariffs_programme_edit", BILLING, programme, {"name": "Renamed"}),
    Write("tariffs_programme_copy", BILLING, programme, {"code": "own", "name": "Own"}),
    Write("tariffs_promotion_create", BILLING, form=PROMOTION),
    Write("tariffs_promotion_edit", BILLING, promotion, {"title": "Renamed"}),
    Write("tariffs_promotion_remove", BILLING, promotion),
    Write(
        "tariffs_rate_create",
        BILLING,
        form={"charge": "res_levy", "use": "household", "from_date": "2026-06-01", "value": "0.02"},
    ),
    Write("tariffs_rate_edit", BILLING, rate, {"source": "Sample"}),
    Write("tariffs_rate_remove", BILLING, rate),
    Write(
        "tariffs_enteredprice_create",
        BILLING,
        form={"span": "day", "date": "2025-10-15", "price": 90, "source": "Sample"},
    ),
    Write("tariffs_enteredprice_edit", BILLING, first(tariffs.EnteredPrice), {"price": 101}),
    Write(
        "customers_termschange_announce",
        BILLING,
        form={"programme": GENEROUS, "effective_date": "2026-02-01", "summary": "Sample"},
    ),
    Write(
        "customers_user_create",
        ADMIN,
        form=lambda _: {"email": "b@example.com", "roles": [Group.objects.first().pk]},
    ),
    Write("customers_user_edit", ADMIN, a_login, {"is_staff": True}),
    Write("customers_user_reset_totp", ADMIN, with_second_step),
    Write("customers_user_sign_out", ADMIN, a_login),
    Write("revma_apitoken_revoke", AGENT, lambda world: world.users["agent"].api_tokens.get()),
]


def of_contract(**form):
    return lambda world: {"contract": world.contract.pk, **form}


def new_payment(method, date=TODAY):
    return of_contract(amount="5.00", method=method, date=str(date))


no_mandate = after(lambda world: revoke_mandate(world.contract, today=TODAY), contract)
API = [
    Write("contracts-change-programme", AGENT | HOLDER, contract, {**CHANGE, "exit_fee": "0"}),
    Write("contracts-notice", AGENT | HOLDER, contract, {"exit_fee": "0"}),
    Write("contracts-withdraw", AGENT | HOLDER, just_signed),
    Write("contracts-mandate", HOLDER, no_mandate, {"holder_name": "Δείγμα", "iban": IBAN}),
    Write("contracts-mandate", AGENT | FINANCE | HOLDER, contract, method="delete"),
    Write(
        "contracts-transfer-debt",
        FINANCE,
        after(sibling, contract),
        lambda world: {"amount": "1.00", "target": world.sibling.pk},
    ),
    Write("contracts-instalment-plan", FINANCE, in_arrears, {"count": 2, "first_date": str(TODAY)}),
    Write("readings-list", AGENT | BILLING | HOLDER, form=of_contract(**READING, date=str(TODAY))),
    *(
        Write(
            "readings-list", AGENT | BILLING, form=of_contract(**READING, date=str(TODAY), kind=k)
        )
        for k in ("certified", "final")
    ),
    Write(
        "readings-correct",
        BILLING,
        certified,
        {"day_reading": 3390, "night_reading": 1100, "reason": "Sample"},
    ),
    Write("payments-list", AGENT | FINANCE, form=new_payment("cash")),
    Write("payments-list", AGENT | FINANCE, form=new_payment("card")),
    Write("payments-list", FINANCE, form=new_payment("bank")),
    Write("payments-list", FINANCE, form=new_payment("cash", day("2025-09-01"))),
    Write("payments-refund", FINANCE, in_credit, of_contract(amount="1.00")),
    Write("payments-reverse", FINANCE, payment),
    Write("payments-match", FINANCE, unmatched, of_contract()),
    Write("requests-list", AGENT | HOLDER, form=of_contract(kind="complaint", text="Sample")),
    Write("corrections-apply", BILLING, ready_correction, {"remedy": "reissue"}),
]


def guest_access(world):
    return world.users["reader"].accesses.get()


AGREED_CHANGE = {
    "programme": "yellow-free-home",
    "guarantee": False,
    "start_date": day("2025-10-17"),
}
PORTAL = [
    Write("readings", HOLDER, contract, {**READING, "date": TODAY}),
    Write(
        "correct_reading",
        HOLDER,
        lambda world: (world.contract, world.reading),
        {**READING, "date": "2025-10-10"},
    ),
    Write("mandate", HOLDER, no_mandate, {"holder_name": "Δείγμα", "iban": IBAN, "agreed": "on"}),
    Write("revoke_mandate", HOLDER, contract),
    Write("change", HOLDER, contract, {**CHANGE, "agreed": f"{AGREED_CHANGE} 0.00"}),
    Write("leave", HOLDER, contract, {"why": "moving", "agreed": "2025-11-15 0.00"}),
    Write("withdraw", HOLDER, just_signed),
    Write("requests", HOLDER, contract, {"kind": "complaint", "text": "Sample"}),
    Write("profile", HOLDER, customer, {"email": "new@example.com", "language": "el"}),
    Write("sharing", HOLDER, customer, {"email": "guest@example.com"}),
    Write("unshare", HOLDER, lambda world: (customer(world), guest_access(world))),
    Write("give_up_access", {"reader"}, guest_access),
    Write("erase", HOLDER, customer, {"agreed": "on"}),
    Write("account", SIGNED_IN, form={"name": "App"}),
    Write("revoke_token", HOLDER, lambda world: world.users["holder"].api_tokens.get()),
    Write("apply", SIGNED_IN | {"anonymous"}, form=application_form),
]
