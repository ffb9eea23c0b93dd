"""Every write at every door: who may do it, on what record, and a form that would be accepted."""

from collections.abc import Callable
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from django.contrib.auth.models import Group
from django.utils import timezone

from billing import models as billing
from billing.cases import open_case
from billing.collections import arrangements
from billing.collections.steps import confirm_step
from billing.deposits.first import accept_application, cancel_contract
from billing.payments.direct_debit import revoke_mandate
from billing.runs.run import plan_run
from customers import models as customers
from customers.contracts import ending
from customers.contracts.changes import change_programme
from customers.figures.municipalities import set_rate
from revma.models import Upload
from tariffs import models as tariffs
from tests.access.people import give_second_step
from tests.supplier import BLUE, GENEROUS, day, tax_id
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


def booked(world):
    on = {"start_date": day("2025-10-20"), "today": TODAY}
    return change_programme(world.contract, programme="yellow-free-home", **on).contract


def cancelled(world):
    cancel_contract(contract := awaiting(world), today=TODAY)
    return contract


def on_blue(*, waived):
    def prepare(world):
        contract = world.supplier.contract(customer=1, **BLUE)
        contract.enrolments.update(fee_waived=waived)
        return contract

    return prepare


def with_charge(world):
    about = {"amount": Decimal(5), "credit": True, "taxed": False, "reason": "Sample"}
    world.charge = arrangements.add_adjustment(world.contract, today=TODAY, **about)
    return world.contract


def with_plan(world):
    arrangements.agree_plan(in_arrears(world), count=2, first_date=TODAY, today=TODAY)
    return world.debtor


def order(world):
    confirm_step(step := proposed_step(world), today=TODAY)
    return step


def ended(world):
    world.supplier.read(world.other, "2025-10-10", 1400, "final")
    return world.other


def unusual(world):
    seen = {"first_day": TODAY, "daily_kwh": 99, "run_date": TODAY, "reason": "Unusual"}
    return billing.Hold.objects.create(contract=world.contract, **seen)


def dated_figure(world):
    return world.contract.figures.latest("from_date")


def in_town(world):
    customers.Supply.objects.update(municipality="Δείγμα")


def municipal_rate(world):
    set_rate("Δείγμα", "municipal_fee_rate", 2, from_date=TODAY)
    return customers.DatedFigure.objects.get(supply=None)


def coming_prices(world):
    stored = programme(world)
    latest = stored.definition["versions"][-1]
    stored.definition["versions"].append(latest | {"from": "2026-03-01"})
    stored.save()
    return stored


other = attrgetter("other")
in_breach = changed(contract, breach_date="2025-09-01")
waiting_reading = changed(reading, status="waiting")
MOVED = {"day": "2025-09-05", "day_reading": 1000}
REAL_PROGRAMME = {"programme": "yellow-free-home", "start_date": "2025-09-01"}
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
    own("operator_item", BILLING | FINANCE, form={"amount": 5, "title": "Δείγμα"}),
    own("review_deposit", FINANCE),
    own("set_deposit", FINANCE, form={"amount": 160}),
    own("adjust", BILLING | FINANCE, form={"amount": 5, "way": "credit", "reason": "Sample"}),
    own("cancel_charge", BILLING | FINANCE, with_charge),
    own("waive_fee", BILLING | FINANCE, on_blue(waived=False)),
    own("restore_fee", BILLING | FINANCE, on_blue(waived=True)),
    own("cancel_change", AGENT, booked),
    own("undo_change", AGENT | BILLING, booked),
    own("cancel", AGENT, awaiting),
    own("reinstate", AGENT, cancelled),
    own("cure", AGENT, in_breach),
    own("refuse_renewal", AGENT),
    own("cancel_plan", FINANCE, with_plan),
    own("move_start", AGENT | BILLING, other, MOVED),
    own("move_end", AGENT | BILLING, ended, MOVED),
    own("undo_start", AGENT | BILLING, other),
    own("correct_programme", AGENT | BILLING, other, REAL_PROGRAMME),
    own("correct_holder", AGENT, other, {"tax_id": tax_id(66)}),
    Write("customers_datedfigure_remove", AGENT | BILLING, dated_figure),
    Write("customers_datedfigure_remove", BILLING, municipal_rate),
    Write(
        "customers_datedfigure_set_rates",
        BILLING,
        in_town,
        {"municipality": "Δείγμα", "from_date": "2026-01-01", "municipal_fee_rate": 2},
    ),
    Write("customers_socialstatus_remove", AGENT, first(customers.SocialStatus)),
    Write("customers_reading_take_back", BILLING, certified),
    Write("customers_application_reopen", AGENT, first(customers.Application, status="declined")),
    Write("customers_termschange_withdraw", BILLING, first(customers.TermsChange)),
    Write("billing_stay_remove", FINANCE, first(billing.Stay)),
    Write("billing_legalcase_remove", FINANCE, first(billing.LegalCase)),
    Write("billing_case_withdraw", AGENT, first(billing.Case)),
    Write("billing_correction_reopen", BILLING, ready_correction),
    Write("billing_hold_release", BILLING, unusual),
    Write("billing_collectionstep_withdraw", FINANCE, order),
    Write(
        "billing_bill_unwaive",
        FINANCE,
        after(changed(attrgetter("bill.delivery"), interest_waived=True), bill),
    ),
    Write("tariffs_programme_withdraw", BILLING, coming_prices),
    Write("tariffs_enteredprice_remove", BILLING, first(tariffs.EnteredPrice)),
    own("revoke_mandate", AGENT | FINANCE),
    own("add_stay", FINANCE, form={"ordered_by": "Δείγμα", "from_date": "2025-10-01"}),
    own("add_legal_case", FINANCE, form={"date": "2025-10-01", "reference": "Sample"}),
    Write("customers_supply_edit", AGENT | BILLING, attrgetter("contract.supply"), {"area_m2": 9}),
    Write("customers_socialstatus_edit", AGENT, first(customers.SocialStatus), {"limit_kwh": 1600}),
    Write("billing_stay_edit", FINANCE, first(billing.Stay), {"ordered_by": "Δείγμα"}),
    Write("customers_customer_edit", AGENT, customer, {"phone": "2100000001"}),
    Write("customers_customer_invite", AGENT, customer),
    Write("customers_customer_close_logins", AGENT, customer),
    Write("customers_customer_erase", AGENT, customer),
    Write("customers_notice_retry", AGENT, first(customers.Notice, state="failed")),
    Write("customers_application_enter", AGENT, form=application_form),
    Write("customers_application_accept", AGENT, attrgetter("application"), {"deposit": 50}),
    Write("customers_application_withdraw", AGENT, attrgetter("application")),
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
    *(
        Write(name, AGENT | BILLING, after(changed(attrgetter("bill.delivery"), state="to_print")))
        for name in ("billing_printbatch_make", "billing_printbatch_make_all")
    ),
    Write("billing_payment_match", FINANCE, unmatched, {"other": "70000000201"}),
    Write("billing_payment_reverse", FINANCE, payment),
    Write("billing_payment_unmatch", FINANCE, first(billing.Payment)),
    Write("billing_debitfile_prepare", FINANCE),
    Write("billing_debitfile_cancel", FINANCE, first(billing.DebitFile)),
    Write("billing_debitfile_xml", FINANCE, first(billing.DebitFile), method="get"),
    Write("billing_collectionstep_confirm", FINANCE, proposed_step),
    Write("billing_depositreview_approve", FINANCE, waiting_review, {"amount": 170}),
    Write("billing_depositreview_adopt", FINANCE, waiting_review),
    Write("billing_depositreview_decline", FINANCE, waiting_review),
    Write("billing_simulation_simulate", BILLING, form={"programme": "yellow-free-home"}),
    Write("revma_upload_upload", BILLING, form=upload_form("rates")),
    Write("revma_upload_upload", FINANCE, form=upload_form("payments")),
    Write("revma_upload_commit", BILLING, uploaded("rates", "checked")),
    Write("revma_upload_commit", FINANCE, uploaded("payments", "checked")),
    Write("revma_upload_retry", BILLING, uploaded("rates", "failed")),
    Write("revma_upload_retry", FINANCE, uploaded("payments", "failed")),
    Write("tariffs_programme_prices", BILLING, programme, {"energy": "0.09"}),
    Write("tariffs_programme_edit", BILLING, programme, {"name": "Δείγμα"}),
    Write("tariffs_programme_copy", BILLING, programme, {"code": "own", "name": "Own"}),
    Write("tariffs_programme_create", BILLING, form={"like": "zero", "name": "Own"}),
    Write("tariffs_rate_confirm", BILLING, rate),
    Write("tariffs_promotion_create", BILLING, form=PROMOTION),
    Write("tariffs_promotion_edit", BILLING, promotion, {"title": "Δείγμα"}),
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
    Write("corrections-reopen", BILLING, ready_correction),
    Write("contracts-cancel-change", AGENT | HOLDER, booked),
    Write("contracts-cancel-notice", AGENT | HOLDER, after(give_notice, contract)),
    Write("contracts-cancel", AGENT, awaiting),
    Write("contracts-reinstate", AGENT, cancelled),
    Write("contracts-cure-breach", AGENT, in_breach),
    Write("contracts-undo-start", AGENT | BILLING, contract),
    Write("contracts-undo-change", AGENT | BILLING, booked),
    Write("contracts-move-start", AGENT | BILLING, other, MOVED),
    Write("contracts-move-end", AGENT | BILLING, ended, MOVED),
    Write(
        "contracts-exchange-meter",
        AGENT | BILLING,
        contract,
        {"day": str(TODAY), "closing": READING, "opening": {"day_reading": 0}},
    ),
    Write("contracts-correct-programme", AGENT | BILLING, contract, REAL_PROGRAMME),
    Write("contracts-correct-holder", AGENT, other, {"tax_id": tax_id(66)}),
    Write(
        "contracts-figures",
        AGENT | BILLING,
        contract,
        {"from_date": None, "figures": {"kva": "12"}},
    ),
    Write(
        "contracts-waive-exit-fee", BILLING | FINANCE, on_blue(waived=False), {"day": str(TODAY)}
    ),
    Write(
        "contracts-adjust",
        BILLING | FINANCE,
        contract,
        {"amount": "5.00", "credit": True, "reason": "Sample"},
    ),
    Write(
        "contracts-cancel-charge",
        BILLING | FINANCE,
        with_charge,
        lambda world: {"charge": world.charge.pk},
    ),
    Write("contracts-cancel-plan", FINANCE, with_plan),
    Write("contracts-release-bill", BILLING, after(unusual, contract)),
    Write("readings-take-back", AGENT | BILLING | HOLDER, reading),
    Write("readings-take-back", BILLING, certified),
    Write("readings-decide", AGENT | BILLING, waiting_reading, {"accept": True}),
    Write("payments-unmatch", FINANCE, first(billing.Payment)),
    Write("requests-withdraw", AGENT | HOLDER, first(billing.Case)),
    Write("collection-steps-withdraw", FINANCE, order),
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
    Write("cancel_change", HOLDER, booked),
    Write("stay", HOLDER, after(give_notice, contract)),
    Write("take_back_reading", HOLDER, lambda world: (world.contract, world.reading)),
    Write("withdraw_request", HOLDER, lambda world: (world.contract, world.contract.cases.get())),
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
