"""What a worker writes for staff is English to programs, and Greek to a Greek reader."""

import json
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from zipfile import ZipFile

import pytest
from django.utils import translation

from billing.collections.arrangements import transfer_debt
from billing.collections.daily import run_collections
from billing.declaring import sending
from billing.jobs import record
from billing.jobs.outcomes import COUNTS, summary_of
from billing.models import JobRun, Mandate, TaxChannel
from billing.payments.direct_debit import prepare_file
from billing.privacy import data_archive
from common.formats import tally
from common.periods import ATHENS
from common.phrases import Phrase
from common.refusals import Refusal
from common.wording import in_words
from customers.contracts.opening import check_supply_is_free

NOW = datetime(2025, 10, 5, 12, tzinfo=ATHENS)
TODAY = NOW.date()


def greek(text):
    with translation.override("el"):
        return in_words(text)


def refusal_of(action, *args, **options):
    with translation.override("el"), pytest.raises(Refusal) as caught:
        action(*args, **options)
    return caught.value.cause


@pytest.mark.parametrize("count", [1, 2])
def test_a_jobs_outcome_is_in_english_what_its_command_prints(count):
    done = {Phrase(key, reason="R", mandate="M", file="F"): count for key in COUNTS}
    done["things unheard of"] = count
    assert summary_of(done) == tally(done)


def test_a_job_that_ran_in_one_language_is_read_in_another(db):
    done = Counter({"plans broken": 1, Phrase("debits in file %(file)s", file="D-7"): 1200})
    with translation.override("el"):
        record.done_by_hand("prepare_debits", TODAY, done, started_at=NOW)
    outcome = JobRun.objects.get().outcome
    assert outcome == "1 plan broken, 1200 debits in file D-7"
    assert greek(outcome) == "1 διακανονισμός αθετήθηκε, 1.200 χρεώσεις στο αρχείο D-7"

    JobRun.objects.update(name="run_billing")
    record.bill_run_failed(TODAY, "WorkerLost")
    outcome = JobRun.objects.get().outcome
    assert outcome == "WorkerLost"
    assert greek(outcome).startswith("Παρουσιάστηκε σφάλμα στο Revma (WorkerLost).")


def test_a_mandates_problem_and_a_channels_fault_are_not_frozen_in_the_workers_language(supplier):
    contract = supplier.contract()
    supplier.bill(contract, "2025-10-01")
    contract.mandates.create(
        reference="M-1", holder_name="🙂", iban="GR1601101250000000012300695", signed_date=TODAY
    )
    with translation.override("el"):
        prepare_file(today=TODAY)
        sending.stop("aade", "KeyError", now=NOW)
    problem, fault = Mandate.objects.get().problem, TaxChannel.objects.get().cause
    assert problem == "Write the name in letters, as the bank has it."
    assert fault == "Revma failed (KeyError). The log has the details."
    with translation.override("el"):
        assert in_words(problem) == translation.gettext(str(problem)) != problem
    assert greek(fault).startswith("Παρουσιάστηκε σφάλμα στο Revma (KeyError).")
    own_copy = ZipFile(BytesIO(data_archive(contract.customer))).read("data.json")
    assert json.loads(own_copy)["mandates"][0]["problem"] == problem


def test_a_refusal_has_greek_words_dates_and_money(supplier):
    first, second = supplier.contract(customer=1), supplier.contract(customer=1)
    assert refusal_of(check_supply_is_free, [first], start_date=TODAY) == (
        "Η παροχή έχει ήδη σύμβαση από 01/09/2025, χωρίς τελική ένδειξη ακόμη."
    )
    assert refusal_of(run_collections, date(2025, 10, 6), today=TODAY) == (
        "Η ημερομηνία 06/10/2025 είναι μελλοντική, οπότε δεν έγινε καμία ενέργεια."
    )
    move = {"source": first, "target": second, "amount": Decimal(5), "today": TODAY}
    assert refusal_of(transfer_debt, **move) == "Η οφειλή της σύμβασης είναι 0,00\u00a0€."


def test_the_apis_errors_follow_the_reader_and_its_schema_does_not(client, db):
    greek_reader = {"Accept-Language": "el", "Authorization": "Bearer unknown"}
    answer = client.get("/api/v1/contracts/", headers=greek_reader)
    assert answer.json() == {"detail": "Το κλειδί είναι άγνωστο ή έχει ανακληθεί."}
    schema = client.get("/api/v1/schema/?format=json", headers={"Accept-Language": "el"}).json()
    kinds = schema["components"]["schemas"]
    assert "Estimated bill" in str(kinds)
