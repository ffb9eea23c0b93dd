import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.apps import apps
from django.contrib import admin
from django.db.models import Model
from django.utils import translation

from billing import ledger
from billing import models as billing
from billing.documents.labels import METHODS
from customers import models as customers
from customers.mail.wording import WORDING
from revma.glossary import CODES, ENDINGS, ESTIMATE_METHODS, shown, words_for
from revma.glossary.fields import FIELDS
from revma.glossary.naming import our_models
from revma.glossary.records import APPS, OWN_FIELDS
from revma.importing import KINDS
from revma.models import Upload
from tariffs import models as tariffs
from tariffs.pricing.costs import SERIES
from tariffs.pricing.exit_fees import Ending

# Greek suppliers write these in Latin letters too.
SAME_IN_GREEK = re.compile(
    r"\b([Ee]-mail|e-banking|kWh|MWh|kVA|kW|camt|myDATA|InvoSign|Revma|English)\b"
)
DAY = date(2025, 10, 5)


@pytest.fixture(autouse=True)
def _greek(_english_and_no_cache):
    with translation.override("el"):
        yield


def in_english(texts):
    return "\n".join(
        f"{where}: {text}"
        for where, text in texts
        if re.search(r"[a-z]{2}|^ID\b", SAME_IN_GREEK.sub("", str(text)))
    )


def fields():
    for model in our_models():
        for field in (*model._meta.fields, *model._meta.many_to_many):
            yield f"{getattr(model, 'instance_type', model).__name__}.{field.name}", field


def test_every_app_and_model_has_a_greek_name():
    names = [(label, apps.get_app_config(label).verbose_name) for label in APPS]
    for model in our_models():
        names.append((model, f"{model._meta.verbose_name}, {model._meta.verbose_name_plural}"))
    assert in_english(names) == ""


def test_every_field_has_a_greek_name_and_greek_help():
    assert in_english((key, f"{f.verbose_name} {f.help_text}") for key, f in fields()) == ""
    assert customers.Contract._meta.get_field("supply").verbose_name == "παροχή"
    assert customers.Customer.history.model._meta.get_field("name").verbose_name == (
        "ονοματεπώνυμο ή επωνυμία"
    )


def test_the_glossary_names_no_field_that_is_gone():
    assert set(FIELDS) - {field.name for _key, field in fields()} == set()
    assert set(OWN_FIELDS) | set(CODES) <= {key for key, _field in fields()}


def test_every_choice_has_a_greek_label():
    labels = [
        ((key, value), words_for(field.model, field.name, value))
        for key, field in fields()
        for value, _label in getattr(field, "flatchoices", ())
    ]
    assert in_english(labels) == ""


def test_every_code_has_greek_words():
    codes = [
        (billing.LedgerEntry, "debit", [*ledger.NAMES, "municipality:", "municipality:Χανιά"]),
        (billing.Bill, "estimate_method", METHODS),
        (billing.TaxDocument, "channel", ["files", "aade", "invosign", "stand-in"]),
        (customers.Contract, "ending", Ending),
        (customers.Notice, "kind", WORDING),
        (tariffs.CostFigure, "series", SERIES),
        (Upload, "kind", KINDS),
    ]
    words = [(code, words_for(model, name, code)) for model, name, some in codes for code in some]
    assert in_english(words) == ""
    assert (set(ENDINGS), set(ESTIMATE_METHODS)) == (set(Ending), set(METHODS))
    assert shown(customers.Contract(ending="moving"), "ending") == "Μετακόμιση"


def test_a_record_is_named_in_greek_with_greek_figures():
    contract, amount = customers.Contract(supply_number="70000000101"), Decimal("1234.50")
    midnight = datetime(2025, 10, 4, 21, tzinfo=UTC)
    rate = {"charge": "pso_day", "use": "household", "value": Decimal("0.0069")}
    names = [
        (billing.Payment(amount=amount, date=DAY), "1.234,50\u00a0€ στις 05/10/2025"),
        (billing.BillRun(date=DAY), "Τιμολόγηση της 05/10/2025"),
        (billing.PrintBatch(documents=1, created_date=DAY), "1 έγγραφο της 05/10/2025"),
        (billing.InstalmentPlan(contract=contract), "Διακανονισμός για την παροχή 70000000101"),
        (billing.Simulation(**rate), "ΥΚΩ ημέρας (Οικιακή): 0,0069"),
        (tariffs.Rate(**rate, from_date=DAY), "ΥΚΩ ημέρας (Οικιακή) από 05/10/2025"),
        (tariffs.EnteredPrice(span="month", date=DAY), "10/2025"),
        (
            tariffs.CostFigure(series="loss_factor", start_at=midnight),
            "Συντελεστής απωλειών, 05/10/2025 00:00",
        ),
        (customers.Notice(kind="plan_broken"), "Αθέτηση διακανονισμού"),
    ]
    assert [str(record) for record, _name in names] == [name for _record, name in names]


def test_every_model_that_staff_can_open_has_a_name_for_its_records():
    opened = [model for model in our_models() if admin.site.is_registered(model)]
    assert [model for model in opened if model.__str__ is Model.__str__] == []
