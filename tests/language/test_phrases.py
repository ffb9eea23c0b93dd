import pickle
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.template import Context, Template
from django.utils import translation

from billing.models import BillRun, Hold
from billing.runs.run import outcome_of
from common.periods import ATHENS, Period
from common.phrases import SEPARATOR, Coded, Euros, Phrase, joined, ngettext, stored
from common.refusals import Refusal
from common.wording import in_words
from tariffs.models import Rate

NO_PRICE = Phrase("No market price for %(day)s.", day=date(2025, 9, 1))
NO_PRICE_IN_GREEK = "Λείπει η τιμή χονδρικής για τις 01/09/2025."


def greek(text):
    with translation.override("el"):
        return in_words(text).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("value", "english", "in_greek"),
    [
        (Euros(Decimal("4091.50")), "4091.50 €", "4.091,50 €"),
        (Decimal("106.6"), "106.6", "106,6"),
        (13000, "13000", "13.000"),
        (datetime(2025, 8, 31, 12, tzinfo=ATHENS), "2025-08-31 12:00", "31/08/2025 12:00"),
        (
            Period(date(2025, 9, 1), date(2025, 9, 30)),
            "2025-09-01 to 2025-09-30",
            "01/09/2025 – 30/09/2025",
        ),
        (Coded("household", Phrase("Household")), "household", "Οικιακή"),
        (NO_PRICE, "No market price for 2025-09-01.", NO_PRICE_IN_GREEK),
        ("Household at 100%(x)s", "Household at 100%(x)s", "Household at 100%(x)s"),
    ],
)
def test_a_value_survives_storing_and_is_written_as_its_reader_would(value, english, in_greek):
    phrase = joined([value])
    for copy in (phrase, Phrase.read(stored(phrase)), pickle.loads(pickle.dumps(phrase))):
        assert (str(copy), greek(copy)) == (english, in_greek)
    assert greek(stored(phrase)) == in_greek


def test_a_count_chooses_its_form_in_each_language():
    one, two = (
        Phrase(ngettext("%(count)s price alert", "%(count)s price alerts", count), count=count)
        for count in (1, 2)
    )
    assert (one, two) == ("1 price alert", "2 price alerts")
    assert (greek(stored(one)), greek(stored(two))) == (
        "1 ειδοποίηση τιμών",
        "2 ειδοποιήσεις τιμών",
    )


def test_plain_text_and_a_form_that_was_cut_short_show_as_they_are():
    assert greek("Household") == "Household"
    assert greek(stored(NO_PRICE)[:-9]) == "No market price for 2025-09-01."
    assert greek(stored(f'typed{SEPARATOR}["phrase","Household",{{}}]')).startswith("typed [")


def test_a_refusal_is_read_now_and_can_be_kept_for_later():
    with translation.override("el"):
        refusal = Refusal(NO_PRICE)
    assert (refusal.cause, str(refusal)) == (NO_PRICE_IN_GREEK, NO_PRICE_IN_GREEK)
    assert in_words(refusal.reason) == "No market price for 01/09/2025."
    assert Refusal(NO_PRICE).cause == "No market price for 2025-09-01."


def test_a_held_bills_reason_is_in_the_language_of_each_reader(supplier):
    contract = supplier.contract(start_date="2025-09-01")
    Rate.objects.filter(charge="transmission_kwh").delete()
    supplier.run("2025-10-01")
    hold, (setback,) = Hold.objects.get(), outcome_of(BillRun.objects.get()).held
    assert hold.reason == setback.reason
    assert hold.reason == "No transmission_kwh rate for household use on 2025-09-01."
    assert Hold.objects.filter(reason__contains="rate for household use").count() == 1

    def page():
        context = Context({"hold": Hold.objects.get(), "setback": setback})
        with translation.override("el"):
            return Template("{{ hold.reason }}|{{ setback.reason }}").render(context).split("|")

    hold.save()
    reason = "Λείπει η τιμή της χρέωσης «Μεταφορά, ανά kWh» (χρήση: Οικιακή) για τις 01/09/2025."
    assert page() == [reason, reason]
    Hold.objects.filter(contract=contract).update(reason="<b>Too high</b>")
    assert page()[0] == "&lt;b&gt;Too high&lt;/b&gt;"
