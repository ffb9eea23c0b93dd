"""The writes that concern the bank, refunds and paying online."""

from decimal import Decimal

from billing import models as billing
from billing.payments import paying_back, suspense
from billing.payments.bank import striking
from tests.access.writes import (
    AGENT,
    FINANCE,
    HOLDER,
    IBAN,
    Write,
    after,
    contract,
    first,
    in_credit,
    unmatched,
)
from tests.billing.statements import camt, entry
from tests.web.world import TODAY

REASON = {"reason": "Sample"}


def line(place):
    return lambda world: billing.BankLine.objects.filter(place=place).earliest("pk")


def statement(**changes):
    def prepare(world):
        billing.BankStatement.objects.filter(format="mt940").update(**changes)
        return billing.BankStatement.objects.get(format="mt940")

    return prepare


def set_aside(world):
    suspense.set_aside(payment := unmatched(world))
    return payment


def struck(world):
    striking.strike(found := unmatched(world).bank_entry)
    return found


def debit(world):
    return billing.Debit.objects.earliest("pk").payment


def credit_for_a_debit(world):
    world.supplier.load("payments", camt(entry(debit(world).amount - 1, "ΠΑΓΙΕΣ", ref="SHORT001")))
    return billing.Payment.objects.latest("pk")


def takings(world, amount=13):
    billing.Payment.objects.filter(pk=world.payment.pk).update(
        amount=amount, awaited=True, clearing="gateway_clearing"
    )


def given_back(world):
    takings(world, amount=-11)
    world.supplier.load("payments", camt(entry("-11", "ΕΜΒΑΣΜΑ", ref="OUT00001")))
    return billing.BankLine.objects.latest("pk")


def requested(world):
    in_credit(world)
    asked = {"holder_name": "Δείγμα", "iban": IBAN, "by": world.users["agent"]}
    return paying_back.request_refund(world.contract, amount=Decimal(10), today=TODAY, **asked)


def approved(world):
    paying_back.approve(requested(world), today=TODAY, by=world.users["billing"])


def refund_file(world):
    approved(world)
    return paying_back.prepare_file(today=TODAY)


def money_out(world):
    refund_file(world)
    world.supplier.load("payments", camt(entry("-11", "ΕΜΒΑΣΜΑ", ref="OUT00001")))
    return billing.BankLine.objects.latest("pk")


def one_claim(claim):
    return lambda world: {"awaited": f"one {claim(world).pk}", "charges": 1}


def own(name, on, form=None, **more):
    return Write(f"billing_{name}", FINANCE, on, form or {}, **more)


BACK_OFFICE = [
    own("payment_split", unmatched, {"contract_1": "70000000201", "amount_1": 1}),
    own("payment_set_aside", unmatched),
    own("payment_bring_back", set_aside),
    own("payment_confirm", debit),
    own("payment_debits", credit_for_a_debit, one_claim(debit)),
    own("payment_payout", after(takings, unmatched), {"last_day": TODAY, "charges": "0.66"}),
    own("bankaccount_rename", first(billing.BankAccount), {"name": "Δείγμα"}),
    own("bankstatement_accept", statement(state="waiting"), REASON),
    own("bankstatement_all_same", statement(state="waiting")),
    own("bankstatement_disregard", statement(state="adds_up"), REASON),
    own("bankstatement_regard", statement(state="accepted")),
    own("bankstatement_strike", statement(state="waiting"), REASON),
    own("bankstatement_restore", lambda world: struck(world).statement),
    own("bankentry_strike", first(billing.BankEntry)),
    own("bankentry_restore", struck),
    own("bankline_same", line("doubt")),
    own("bankline_new", line("doubt")),
    own("bankline_returned", line("outgoing")),
    own(
        "bankline_refunds",
        money_out,
        one_claim(lambda _: billing.Refund.objects.latest("pk").payment),
    ),
    own("bankline_payout", given_back, {"first_day": "2020-01-01", "last_day": TODAY}),
    own("refund_approve", requested),
    own("refund_cancel", requested),
    own("refundfile_prepare", after(approved)),
    own("refundfile_cancel", refund_file),
    own("refundfile_xml", refund_file, method="get"),
    own("onlineorder_seen", first(billing.OnlineOrder)),
    Write("billing_onlineorder_ask", AGENT | FINANCE, first(billing.OnlineOrder)),
    Write(
        "customers_contract_request_refund",
        FINANCE,
        after(in_credit, contract),
        {"amount": 1, "iban": IBAN},
    ),
]
API = [
    Write(
        "payments-split",
        FINANCE,
        unmatched,
        lambda world: {"shares": [{"contract": world.contract.pk, "amount": "1.00"}]},
    )
]
PORTAL = [Write("pay", HOLDER | {"reader"}, contract, {"amount": "7"})]
