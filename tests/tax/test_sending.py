"""Whatever goes wrong, a document ends with one MARK or in front of a person."""

import random
from decimal import Decimal

import pytest
from django.core import mail
from django.core.exceptions import ImproperlyConfigured
from django.db import IntegrityError, transaction
from django.test import Client
from django.utils import timezone

from billing.declaring import answers, searching, sending
from billing.delivery import sending as delivery
from billing.models import Bill, BillTexts, TaxDocument, TaxExchange, TaxGroup
from billing.runs.run import run_billing
from billing.tax.channels import ChannelFault
from revma import tax_settings
from revma.environment import Environment
from tariffs.models import Rate
from tests.billing.test_documents import pages
from tests.facts.helpers import desk
from tests.supplier import BLUE, TODAY, amounts, day, run_queued_tasks
from tests.tax.helpers import assert_one_mark_each, issue, passing, states, sweep

UNCLEAR = ["lost", "500", "garbled", "dropped", "hang"]


@pytest.fixture(autouse=True)
def _the_faster_engine(settings):
    settings.REVMA_PDF_ENGINE = "plutoprint"


def households(supplier, count):
    supplier.load("contracts", [supplier.row() for _ in range(count)])


def staff_page(supplier, url):
    client = Client()
    client.force_login(getattr(supplier, "clerk", None) or supplier.staff("billing"))
    supplier.clerk = client.get(url).wsgi_request.user
    return client.get(url).text


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_run_goes_in_one_request_which_is_kept_with_its_answer(supplier, aade, wrapped):
    aade.wraps = wrapped
    households(supplier, 3)
    issue()
    assert_one_mark_each(aade)
    assert (aade.calls, len(mail.outbox)) == (["SendInvoices"], 3)
    kept = TaxExchange.objects.get()
    assert (kept.request.count("<invoice>"), kept.answer.count("Success")) == (3, 3)
    assert [e.uid for e in TaxDocument.objects.order_by("pk")] == [e.uid for e in aade.registered]


@pytest.mark.parametrize("fault", UNCLEAR)
def test_without_a_clear_answer_aade_is_searched_page_by_page(supplier, aade, settings, fault):
    settings.REVMA_TAX_TIMEOUT_SECONDS = 1 if fault == "hang" else 60
    aade.faults.append(fault)
    households(supplier, 5)
    issue()
    assert (set(states()), len(mail.outbox)) == ({"unsure"}, 5)
    with passing(28, every=2):
        assert_one_mark_each(aade)
    sent_again = ["RequestTransmittedDocs"] * 2 + ["SendInvoices"]
    assert aade.calls[1:] == (sent_again if fault == "dropped" else ["RequestTransmittedDocs"] * 3)


def test_a_listing_that_is_later_than_usual_is_waited_for(supplier, aade):
    aade.faults.append("lost")
    aade.lag_seconds = 19 * 60
    households(supplier, 1)
    issue()
    with passing(30, every=5):
        assert_one_mark_each(aade)


def test_sending_again_without_searching_would_be_noticed(supplier, aade, monkeypatch):
    monkeypatch.setattr(searching, "_take_listed", lambda *_: None)
    aade.faults.append("lost")
    households(supplier, 1)
    issue()
    with passing(30, every=5):
        assert aade.marks() == {("1", "11.1"): 2}


@pytest.mark.parametrize("fault", UNCLEAR)
def test_without_a_clear_answer_the_provider_is_asked(supplier, provider, settings, fault):
    settings.REVMA_TAX_TIMEOUT_SECONDS = 1 if fault == "hang" else 60
    provider.faults.append(fault)
    supplier.contract(**BLUE)
    issue()
    assert (states(), mail.outbox) == (["unsure"], [])
    with passing(4, every=2):
        assert_one_mark_each(provider)
        assert len(mail.outbox) == 1


@pytest.mark.parametrize("dies_in", ["_send", "_apply"])
def test_a_worker_that_dies_leaves_nothing_to_guess(supplier, aade, monkeypatch, dies_in):
    def die(*_):
        raise SystemExit

    households(supplier, 2)
    with monkeypatch.context() as patch:
        patch.setattr(sending, dies_in, die)
        with pytest.raises(SystemExit):
            issue()
    with passing(35, every=5):
        assert_one_mark_each(aade)


def test_a_429_is_obeyed_and_needs_no_search(supplier, aade):
    aade.faults.append("429")
    households(supplier, 1)
    issue()
    with passing(14, every=7):
        assert (states(), aade.calls) == (["waiting"], ["SendInvoices"])
        with passing(2, every=2):
            assert (states(), aade.calls) == (["accepted"], ["SendInvoices"] * 2)


def test_wrong_keys_refuse_no_document_and_staff_are_told(supplier, aade, settings):
    right, settings.REVMA_AADE = settings.REVMA_AADE, settings.REVMA_AADE | {"key": "wrong"}
    settings.REVMA_METRICS_TOKEN = "sample"
    households(supplier, 2)
    issue()
    assert "HTTP 401. Check the keys." in staff_page(supplier, "/admin/")
    metrics = Client().get("/metrics", headers={"Authorization": "Bearer sample"}).text
    assert 'tax_documents{state="waiting"} 2\n' in metrics
    assert "tax_channels_failing 1\n" in metrics
    settings.REVMA_AADE = right
    assert desk(TaxDocument, "try_now") == ""
    run_queued_tasks()
    assert_one_mark_each(aade)
    assert "HTTP 401" not in staff_page(supplier, "/admin/")


def test_a_refusal_in_a_batch_is_explained_and_goes_again_once_mended(supplier, aade):
    aade.refusing["2"] = "313"
    households(supplier, 3)
    issue()
    with passing(60, every=20):
        assert (states(), aade.calls) == (["accepted", "refused", "accepted"], ["SendInvoices"])
        refused = TaxDocument.objects.get(bill=2)
        page = staff_page(supplier, f"/admin/billing/taxdocument/{refused.pk}/change/")
        assert "Have your accountant correct the tax mapping." in page
        assert "313 No &lt;b&gt;" in page
        aade.refusing.clear()
        TaxGroup.objects.filter(key="supply").update(category="category1_2")
        assert desk(refused, "again") == ""
        run_queued_tasks()
        assert_one_mark_each(aade)
    categories = [each.rows[0].category for each in TaxDocument.objects.order_by("pk")]
    assert categories == ["category1_1", "category1_2", "category1_1"]


@pytest.mark.parametrize("code", ["206", "233"])
def test_an_odd_refusal_is_looked_into_and_at_last_shown(supplier, provider, code):
    provider.refusing["1"] = code
    supplier.contract(**BLUE)
    issue()
    with passing(20, every=4):
        assert (states(), provider.calls.count("iNVOSign_Api.php")) == (["refused"], 3)
        provider.refusing.clear()
        assert desk(TaxDocument, "all_again") == ""
        run_queued_tasks()
    assert provider.calls[-2:] == ["invoice_status.php", "iNVOSign_Api.php"]
    assert_one_mark_each(provider)


def test_midnight_on_the_way_is_no_refusal(supplier, provider, clock):
    supplier.contract(**BLUE)
    run_billing(day("2025-10-01"), today=TODAY)
    before_midnight = timezone.now()
    clock("2025-10-02")
    sending.step("invosign", now=before_midnight)
    assert states() == ["waiting"]
    sweep()
    assert_one_mark_each(provider)


def test_a_missing_tax_office_is_mended_in_the_bill_texts(supplier, provider):
    BillTexts.objects.update(tax_office="")
    supplier.contract(**BLUE, name="Α & Β <ΟΕ>")
    issue()
    refused = TaxDocument.objects.get(state="refused")
    assert "under Bill texts" in staff_page(
        supplier, f"/admin/billing/taxdocument/{refused.pk}/change/"
    )
    BillTexts.objects.update(tax_office="ΦΑΕ Αθηνών")
    desk(refused, "again")
    run_queued_tasks()
    assert "<CounterpartName>Α &amp; Β &lt;ΟΕ&gt;<" in TaxExchange.objects.latest("pk").request
    assert_one_mark_each(provider)


def test_no_secret_is_kept_even_if_the_server_repeats_it(supplier, provider, settings):
    settings.REVMA_INVOSIGN = settings.REVMA_INVOSIGN | {"token": "another-secret"}
    supplier.contract(**BLUE)
    issue()
    kept = str([*TaxExchange.objects.values(), *TaxDocument.objects.values("errors")])
    assert ("Bad token …" in kept, "another-secret" in kept) == (True, False)


def test_after_a_day_of_outage_a_business_has_its_mark_and_its_twenty_days(supplier, provider):
    provider.down = True
    contract = supplier.contract(**BLUE)
    issue()
    bill, client = Bill.objects.get(), Client()
    client.force_login(supplier.login(contract))
    assert client.get(f"/bills/{bill.pk}.pdf").status_code == 404
    assert "Δεν έχουμε στείλει ακόμη" in client.get(f"/bills/{bill.pk}/").text
    assert "until it has its MARK" in desk(bill, "resend")
    with passing(24 * 60, every=180):
        assert mail.outbox == []
        provider.down = False
        with passing(30, every=15):
            assert_one_mark_each(provider)
    assert (str(bill.due_date), str(Bill.objects.get().deadline)) == ("2025-10-21", "2025-10-22")
    (made,), (message,) = provider.registered, mail.outbox
    first, second = pages(message.attachments[0].content)
    assert "έως 22/10/2025" in first
    assert f"ΜΑΡΚ {made.mark} UID {made.uid} Κωδικός αυθεντικοποίησης {made.uid[::-1]}" in second


def test_a_bill_that_waits_bears_no_interest_and_keeps_its_discount(supplier, provider, clock):
    provider.down = True
    contract = supplier.contract(**BLUE)
    issue()
    clock("2025-11-01")
    issue("2025-11-01")
    supplier.collect("2025-11-01")
    first, second = contract.bills.order_by("pk")
    assert ("interest" in amounts(second), second.particulars.overdue) == (False, 0)
    assert not contract.notices.exists()
    provider.down = False
    clock("2025-11-03")
    sweep()
    supplier.pay(contract, "2025-11-24", second.amount_due)
    third = amounts(supplier.bill(contract, "2025-12-01"))
    assert str(Bill.objects.get(pk=first.pk).deadline) == "2025-11-24"
    assert ("interest" in third, Decimal(third["punctuality_discount"]) < 0) == (False, True)
    supplier.assert_books_right()


def test_a_household_waits_only_if_set_to(supplier, aade, settings):
    settings.REVMA_TAX_RETAIL_WAITS, aade.refusing["1"] = True, "313"
    households(supplier, 2)
    issue()
    assert [each.to for each in mail.outbox] == [["customer2@example.com"]]


def test_a_withheld_bill_that_is_released_still_waits_for_its_mark(supplier, provider):
    provider.faults.append("429")
    supplier.contract(**BLUE, paper="yes")
    supplier.run("2025-10-01", sent=False)
    sweep()
    assert delivery.release(Bill.objects.all()) == 0
    assert Bill.objects.get().delivery.state == "unmarked"
    with passing(16, every=16):
        assert Bill.objects.get().delivery.state == "to_print"


@pytest.mark.parametrize(("form", "state"), [({}, "withheld"), ({"send_bill": "on"}, "sent")])
def test_a_document_can_be_left_out_and_taken_up_again(supplier, provider, form, state):
    provider.refusing["1"] = "102"
    supplier.contract(**BLUE)
    issue()
    assert desk(TaxDocument.objects.get(), "leave_out", **form) == ""
    delivery.release(Bill.objects.all())
    sweep()
    assert (states(), Bill.objects.get().delivery.state) == (["left_out"], state)
    provider.refusing.clear()
    desk(TaxDocument.objects.get(), "again")
    sweep()
    assert (states(), len(mail.outbox)) == (["accepted"], 1)


def test_a_rate_that_has_no_category_stops_its_document_and_not_the_run(supplier, aade):
    Rate.objects.filter(charge="vat_energy").update(value="0.07")
    households(supplier, 1)
    issue()
    assert (states(), aade.calls, len(mail.outbox)) == (["refused"], [], 1)
    assert "cannot be sent as it is" in desk(TaxDocument.objects.get(), "again")


def test_a_document_in_doubt_can_leave_a_channel_that_was_given_up(supplier, provider, settings):
    provider.faults.append("dropped")
    supplier.contract(**BLUE)
    issue()
    assert "does not apply" in desk(TaxDocument.objects.get(), "again")
    settings.REVMA_TAX_CHANNEL_BUSINESS = "files"
    assert desk(TaxDocument.objects.get(), "again") == desk(TaxDocument, "file") == ""
    assert states() == ["filed"]


def test_a_bill_that_was_withheld_with_its_document_can_still_be_sent(supplier, provider):
    Rate.objects.filter(charge="vat_energy").update(value="0.07")
    supplier.contract(**BLUE)
    issue()
    for form in ({}, {"send_bill": "on"}):
        assert (mail.outbox, desk(TaxDocument.objects.get(), "leave_out", **form)) == ([], "")
        sweep()
    assert len(mail.outbox) == 1


def test_the_database_guards_an_accepted_document(supplier, aade):
    households(supplier, 1)
    issue()
    rows = TaxDocument.objects.all()
    for change in (lambda: rows.update(net=1), lambda: rows.update(mark=1), rows.delete):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()
    assert "does not apply" in desk(rows.get(), "take_back")


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_run_of_faults_ends_with_one_mark_each(supplier, aade, provider, settings, seed):
    chance, settings.REVMA_BATCH_SIZE = random.Random(seed), 2
    aade.retry_after = provider.retry_after = 200
    for server in (aade, provider):
        server.faults.extend(chance.choices([*UNCLEAR[:4], "429", "401", ""], k=5))
    for wave in range(3):
        supplier.load("contracts", [supplier.row(**(BLUE if n == 0 else {})) for n in range(3)])
        with passing(7 * wave + 1, every=7 * wave + 1):
            aade.down = provider.down = chance.random() < 0.3
            issue()
    aade.down = provider.down = False
    with passing(240, every=5):
        assert set(states()) == {"accepted"}
    assert aade.marks() + provider.marks() == dict.fromkeys(
        ((str(bill), kind) for bill, kind in TaxDocument.objects.values_list("bill", "type")), 1
    )
    assert len(mail.outbox) == 9


def test_a_library_s_sample_answers_are_read(shared):
    def read(name):
        return (shared / f"data/mydata/answers/{name}.xml").read_text()

    found = answers.read_answers(read("send-invoices-multiple-responses"))
    assert [(e.place, e.registration.mark) for e in found] == [
        (1, 480301204040191),
        (2, 800005459844848),
    ]
    assert found[0].registration.url.endswith("8ecC%3d")
    refused = answers.read_answers(read("response-doc-with-errors"))
    assert [[code for code, _ in each.errors] for each in refused] == [["402", "407"]] * 2
    assert answers.read_answers(read("cancel-invoice-response")) == [(None, None, [], False)]
    assert answers.read_page(read("requested-doc-with-continuation-token")).following == {
        "nextPartitionKey": "78A4SD5FG5GH55W5DFV5HJN5",
        "nextRowKey": "AS25AS45F45GD55",
    }


@pytest.mark.parametrize("text", ["", "<html/>", '<!DOCTYPE a [<!ENTITY b "c">]><RequestedDoc/>'])
def test_an_answer_that_is_no_listing_is_not_taken_for_an_empty_one(text):
    with pytest.raises(ChannelFault):
        answers.read_page(text)


def test_settings_that_would_break_the_law_or_leak_a_key_are_refused(monkeypatch):
    def environment(production=False, **values):
        for name, value in values.items():
            monkeypatch.setenv(f"REVMA_{name}", value)
        found = Environment()
        found.production = production
        return found

    assert tax_settings.aade(environment(), needed=False)["url"] == "https://mydataapidev.aade.gr"
    with pytest.raises(ImproperlyConfigured, match="needs REVMA_AADE_USER_ID, REVMA_AADE_KEY"):
        tax_settings.aade(environment(), needed=True)
    with pytest.raises(ImproperlyConfigured, match="licensed provider"):
        tax_settings.channel(environment(TAX_CHANNEL_BUSINESS="aade"), "BUSINESS")
    with pytest.raises(ImproperlyConfigured, match="production refuses"):
        tax_settings.channel(environment(True, TAX_CHANNEL_RETAIL="stand-in"), "RETAIL")
    with pytest.raises(ImproperlyConfigured, match="must match"):
        tax_settings.invosign(environment(INVOSIGN_URL="http://example.com"), needed=False)
