"""The writes that concern tax documents, texts, orders and remittances."""

from django.utils import timezone

from billing import models as billing
from customers.models import Application, Paper
from tests.access.writes import AGENT, BILLING, FINANCE, Write, after, contract, customer, first
from tests.access.writes import meter_test as request_a_meter_test
from tests.web.world import TODAY

TAX, ORDERS = BILLING | FINANCE, AGENT | FINANCE
GROUP = {"title": "Δείγμα", "category": "category1_1", "exemption": 27}
PAPER = {"kind": "privacy", "greek": "Δείγμα"}
TEXTS = dict.fromkeys(("tax_office", "registry_number", "postcode", "city"), "1")


def document(**changes):
    return first(billing.TaxDocument, **changes)


def failing_channel(world):
    billing.TaxChannel.objects.create(name="aade", since=timezone.now())
    document(state="unsure", channel="aade")(world)


def order(state):
    def prepare(world):
        rows = request_a_meter_test(world).orders
        rows.update(state=state, table=billing.OrderTable.objects.get())
        return rows.get()

    return prepare


BACK_OFFICE = [
    Write("billing_taxdocument_again", TAX, document()),
    Write("billing_taxdocument_leave_out", TAX, document()),
    Write("billing_taxdocument_take_back", TAX, document(state="accepted", mark=1)),
    Write("billing_taxdocument_file", TAX, after(document(state="waiting"))),
    Write("billing_taxdocument_all_again", TAX),
    Write("billing_taxdocument_try_now", TAX, failing_channel),
    Write("billing_taxdocument_earlier", TAX, form={"first_day": "2025-10-01", "last_day": TODAY}),
    Write(
        "billing_taxexchange_put_back",
        TAX,
        after(document(state="filed"), first(billing.TaxExchange)),
    ),
    Write("billing_taxgroup_edit", FINANCE, first(billing.TaxGroup), GROUP),
    Write("billing_taxgroup_create", FINANCE, form=GROUP),
    Write("billing_taxgroup_confirm", FINANCE, form={"by": "Sample"}),
    Write("billing_billtexts_create", BILLING, form=TEXTS),
    Write("billing_billtexts_remove", BILLING, first(billing.BillTexts, from_date="2030-01-01")),
    Write("customers_paper_create", BILLING, form=PAPER),
    Write("customers_paper_revise", BILLING, first(Paper), PAPER),
    Write(
        "customers_paper_remove", BILLING, lambda _: Paper.objects.create(from_date=TODAY, **PAPER)
    ),
    Write("billing_operatororder_table", ORDERS, after(order("to_lodge"))),
    Write("billing_operatororder_lodged", ORDERS, order("to_lodge")),
    Write("billing_operatororder_done", ORDERS, order("lodged")),
    Write("billing_operatororder_refused", ORDERS, order("lodged"), {"refusal": "Sample"}),
    Write("billing_operatororder_recalled", ORDERS, order("to_recall")),
    Write("billing_operatororder_afresh", ORDERS, order("refused")),
    Write("billing_ordertable_lodged", ORDERS, after(order("in_table"), first(billing.OrderTable))),
    Write(
        "billing_remittance_create", FINANCE, form={"account": "ert", "amount": 5, "reference": "x"}
    ),
    Write("billing_remittance_take_back", FINANCE, first(billing.Remittance)),
    Write("customers_contract_meter_number", AGENT | BILLING, contract, {"serial": "M-1"}),
    Write("customers_application_erase", AGENT, first(Application)),
    Write(
        "customers_customer_consent",
        AGENT,
        customer,
        {"purpose": "supplier", "given": "yes", "source": "phone"},
    ),
]
