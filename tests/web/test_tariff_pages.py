"""The pages for programmes, rates, prices and supplies, as a Greek clerk uses them."""

import json
import re
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.messages import get_messages
from django.urls import reverse
from django.utils import translation
from django.utils.html import strip_tags

from billing.models import Correction
from customers.models import DatedFigure
from revma.backoffice.definition_forms import NOTICE
from revma.backoffice.programme_forms import DetailsForm, VersionForm
from tariffs.loading import load_programmes
from tariffs.models import EnteredPrice, Programme, Promotion, Rate
from tariffs.pricing import programme as terms
from tariffs.shipped.sources import source_in_words
from tests.supplier import GENEROUS

BLUE, GREEN = "blue-generous-max-business", "green-example"
PRICES, DETAILS = "tariffs_programme_prices", "tariffs_programme_edit"
FIRST_DAY = {"from_date": "2023-05-01"}
EXIT, FEE = "exit_fee__amounts__", "supplier_fee__periods__"


class Clerk:
    def __init__(self, client):
        self.client = client

    def get(self, url):
        return self.client.get(url, headers={"Accept-Language": "el"})

    def reads(self, url):
        page = self.get(url).text.partition('<div id="content"')[2].partition(">")[2]
        unread = r"(?s)<script.*?</script>|<span[^>]*material-symbols.*?</span>"
        return " ".join(strip_tags(re.sub(unread, "", page)).split())

    def post(self, url, data):
        self.client.cookies.pop("messages", None)
        sent = {name: value for name, value in data.items() if value is not None}
        sent = {name: value for name, value in sent.items() if value is not False}
        return self.client.post(url, sent, headers={"Accept-Language": "el"})

    def send(self, name, key=None, /, *, query="", **changes):
        """Send an operation's form as it was shown, with these changes."""
        url = reverse(f"admin:{name}", args=[key] if key else []) + query
        shown = {field.name: field.value() for field in self.get(url).context["form"]}
        return self.post(url, shown | changes)

    def does(self, *args, **changes):
        """Return what the page then says."""
        response = self.send(*args, **changes)
        context = response.context or {}
        assert response.status_code == 302, (context["form"].errors, context.get("doubts"))
        return str([*get_messages(response.wsgi_request)][-1]).replace("\xa0", " ")

    def is_asked(self, *args, **changes):
        return " ".join(self.send(*args, **changes).context["doubts"]).replace("\xa0", " ")

    def errors(self, *args, **changes):
        errors = self.send(*args, **changes).context["form"].errors
        with translation.override("el"):
            assert all(re.search("[α-ω]{3}", cause) for each in errors.values() for cause in each)
        return set(errors)


@pytest.fixture
def clerk(supplier, client, clock):
    client.force_login(supplier.staff("admin"))
    return Clerk(client)


def stored(code):
    return Programme.objects.get(code=code).terms


def keys_of(model, prefix=""):
    """Name every value that a part of a programme can hold, as its form does."""
    for name, field in model.model_fields.items():
        kinds = getattr(field.annotation, "__args__", ())
        parts = [each for each in kinds if isinstance(each, type) and issubclass(each, terms.Part)]
        if parts and name not in ("periods", "versions"):
            yield from (key for each in parts for key in keys_of(each, f"{prefix}{name}__"))
        else:
            yield f"{prefix}{name}"


def test_all_that_a_programme_can_hold_has_a_field_under_a_heading():
    for form, model, otherwise in (
        (DetailsForm, terms.Programme, {"code", "versions", "estimates"}),
        (VersionForm, terms.Version, {"exit_fee__kind"}),
    ):
        grouped = [name for section in form.sections for name in section.names]
        assert sorted(grouped) == sorted(set(form.base_fields) - {"has_every_field"})
        wanted = {key.replace("__rate", "__percent") for key in keys_of(model)}
        assert wanted - set(grouped) == otherwise
        assert form.sections[-1] is NOTICE


def test_each_shipped_programme_saved_unchanged_in_greek_stays_exactly_as_it_was(clerk):
    before = list(Programme.objects.values())
    for code in load_programmes():
        assert clerk.does(DETAILS, code) == "Δεν άλλαξε τίποτα."
        assert "δεν άλλαξε τίποτα" in clerk.does(PRICES, code)
    assert list(Programme.objects.values()) == before


def test_new_prices_carry_on_every_part_that_was_not_touched(clerk):
    for code in ("zero", GENEROUS, BLUE):
        said = clerk.does(PRICES, code, standing="7,25")
        old, new = stored(code).versions
        changed = {"from_date": date(2025, 10, 6), "standing": Decimal("7.25")}
        assert new == old.model_copy(update=changed)
    assert said == (
        "Αποθηκεύτηκαν οι τιμές από 06/10/2025. Πάγιο: 7,25 € τον μήνα. Ενέργεια: 0,198 €/kWh."
    )
    clerk.does(PRICES, BLUE, query="?version=2023-05-01", punctuality__percent="37,5%")
    assert [(each.standing, each.punctuality.rate) for each in stored(BLUE).versions] == [
        (Decimal("12.90"), Decimal("0.375")),
        (Decimal("7.25"), Decimal("0.40")),
    ]


def test_rows_can_be_changed_emptied_and_added_in_any_order(clerk):
    rows = {
        f"{EXIT}1__5": "10",
        f"{EXIT}4__types": "BS23",
        # On a Greek keyboard.
        f"{EXIT}5__types": "ΒS23Β",
        f"{EXIT}5__1": "1200",
        **{f"{FEE}3__{column}": "" for column in ("day", "step", "price")},
        **{f"{FEE}10__day": "90", f"{FEE}10__step": "2", f"{FEE}10__price": "0,25"},
    }
    clerk.does(PRICES, "zero", **rows, **FIRST_DAY)
    (version,) = stored("zero").versions
    amounts = version.exit_fee.amounts
    assert (amounts["HSN"], amounts["BS23"], amounts["BS23B"]) == (
        (95, 70, 50, 30, 10),
        (220, 160, 100, 40),
        (1200,),
    )
    assert [
        (period.until_day, [(band.up_to, float(band.price)) for band in period.steps])
        for period in version.supplier_fee.periods[:2]
    ] == [(90, [(2, 0.25), (None, 0)]), (720, [(100, 2), (200, 1), (None, 0.5)])]

    month = "monthly_index__discounts__1__"
    clerk.does(PRICES, GREEN, **{f"{month}month": "1/2026", f"{month}price": "0,02"}, **FIRST_DAY)
    assert stored(GREEN).versions[0].monthly_index.discounts == {"2026-01": Decimal("0.02")}
    assert "δεν άλλαξε τίποτα" in clerk.does(PRICES, GREEN)


def test_asking_for_more_rows_keeps_what_was_typed_and_saves_nothing(clerk):
    before = stored("zero")
    page = clerk.send(PRICES, "zero", more="exit_fee__amounts", standing="9,", subsidised=False)
    form = page.context["form"]
    assert (form.errors, form["standing"].value(), form["subsidised"].value()) == ({}, "9,", False)
    # PostgreSQL keeps a definition's keys in an order of its own.
    types = form[f"{EXIT}3__types"].value().split(", ")
    assert sorted(types) == ["BS22", "BS22A", "BS22B", "BS22Ba"]
    assert f'name="{EXIT}8__9"' in page.text
    assert stored("zero") == before


def test_each_fault_is_shown_in_greek_beside_its_field(clerk):
    wrong = {
        "variation__lower": "0,07",
        "guarantee__fee": "",
        "loyalty__percent": "150",
        "standing": "πέντε",
        "dynamic__factor": "1",
        "wholesale_cost__administration": "1",
        "exit_fee__monthly": "5",
    }
    assert clerk.errors(PRICES, GENEROUS, **wrong) == {
        *(set(wrong) - {"dynamic__factor", "exit_fee__monthly"}),
        *("energy", "exit_fee__term_days", "exit_fee__free_from_month"),
    }
    for rows, beside in (
        ({f"{EXIT}2__2": "", f"{FEE}3__step": "100"}, {f"{EXIT}2__2", f"{FEE}3__step"}),
        ({f"{EXIT}5__types": "hs", f"{FEE}5__step": "300"}, {f"{EXIT}5__types", f"{FEE}5__step"}),
        ({f"{EXIT}1__1": "1.200", f"{FEE}10__day": "30"}, {f"{EXIT}1__1", f"{FEE}10__price"}),
    ):
        assert clerk.errors(PRICES, "zero", **rows) == beside
    no_term = {"term__months": "", "term__successor__programme": BLUE, "estimates__1": ""}
    assert clerk.errors(DETAILS, BLUE, **no_term) == set(no_term)
    assert clerk.errors(DETAILS, "protect-4-business-s", draft=True) == {"draft"}


def test_a_new_programme_needs_only_a_name_and_all_its_details_can_be_set(clerk):
    clerk.does("tariffs_programme_create", like="zero", name="Ήλιος Σπίτι")
    assert (
        "υπάρχει ήδη" in clerk.is_asked("tariffs_programme_copy", BLUE, name="ήλιος σπίτι").lower()
    )
    clerk.does("tariffs_programme_copy", BLUE, name="Ήλιος Σπίτι!")
    drafts = Programme.objects.filter(draft=True).order_by("code")
    assert [each.code for each in drafts] == ["ilios-spiti", "ilios-spiti-2"]
    details = {
        "tariff_types": "ΗS; BS21",
        "days_in_month": "",
        "layout": "standard",
        "term__keeps_version": False,
        "term__terms_fixed": True,
        "term__successor__programme": GREEN,
        "term__successor__version": "2024-01-01",
        "estimates__1": "history",
        "estimates__2": "",
    }
    clerk.does(DETAILS, "ilios-spiti", **details)
    own = stored("ilios-spiti")
    assert (own.tariff_types, own.days_in_month, own.layout, own.estimates) == (
        ("HS", "BS21"),
        None,
        "standard",
        ("history", "profile"),
    )
    successor = terms.Successor(programme=GREEN, version=date(2024, 1, 1))
    assert own.term == terms.Term(
        months=24, renews=False, keeps_version=False, terms_fixed=True, successor=successor
    )


def test_a_program_that_posts_the_first_releases_names_gets_what_it_got_then(clerk):
    def post(name, code, /, **data):
        return clerk.post(reverse(f"admin:{name}", args=[code]), data)

    zero, generous, blue = stored("zero"), stored(GENEROUS), stored(BLUE)
    parts = zero.versions[0].model_dump(mode="json", exclude_none=True)
    table = {"kind": "table", "months_per_step": 12, "amounts": parts["exit_fee"]["amounts"]}
    as_json = {"supplier_fee": json.dumps(parts["supplier_fee"]), "exit_fee": json.dumps(table)}
    basics = {**FIRST_DAY, "subsidised": "on"}
    post(PRICES, "zero", wholesale_cost__administration="0.20", **as_json, **basics)
    yearly = zero.versions[0].exit_fee.model_copy(update={"months_per_step": 12})
    assert stored("zero").versions == (zero.versions[0].model_copy(update={"exit_fee": yearly}),)
    broken = post(PRICES, "zero", wholesale_cost__administration="0", exit_fee="{", **basics)
    assert list(broken.context["form"].errors) == ["__all__"]

    loyalty = {"loyalty__rate": "0.075", "loyalty__after_months": "9", "punctuality__rate": ""}
    post(PRICES, GENEROUS, energy="0.09", **loyalty, **basics)
    reward = generous.versions[0].loyalty.model_copy(update={"rate": Decimal("0.075")})
    assert stored(GENEROUS).versions == (
        terms.Version(from_date=date(2023, 5, 1), energy=Decimal("0.09"), loyalty=reward),
    )

    index = {"monthly_index__alpha": 1, "monthly_index__lower": 0, "monthly_index__upper": "0.1"}
    post(
        PRICES, GREEN, energy="0.1", monthly_index__discounts='{"2027-01": 0.02}', **index, **basics
    )
    assert stored(GREEN).versions[0].monthly_index.discounts == {"2027-01": Decimal("0.02")}

    details = {"name": "Blue", "use": "business", "max_kva": "25", "layout": "standard"}
    details |= {"offered": "on", "months_between_estimates": 1, "estimates": "last_year, profile"}
    post("tariffs_programme_copy", BLUE, code="my-own", name="Own")
    assert stored("my-own").name == "Own"
    post(DETAILS, BLUE, term__months=18, term__renews="on", **details)
    changed = {"name": "Blue", "layout": "standard", "estimates": ("last_year", "profile")}
    assert stored(BLUE) == blue.model_copy(update=changed)


def test_a_programmes_page_says_its_prices_in_words(clerk):
    page = clerk.reads("/admin/tariffs/programme/zero/change/")
    assert "91–720 1–100 2,00 € 101–150 1,50 € 151–200 1,00 € 201+ 0,50 €" in page
    assert "1–6 7–12 13–18 19–24 HS, HSN 95,00 € 70,00 € 50,00 € 30,00 €" in page
    page = clerk.reads(f"/admin/tariffs/programme/{BLUE}/change/")
    assert "18 μήνες. Έπειτα Protect 4 Business S, με τις τιμές της 01/05/2023." in page
    assert "12,90 € για κάθε 30 ημέρες που απομένουν από τις πρώτες 548" in page
    assert not re.search(r"[a-z]+[-_][a-z0-9]+|\d{4}-\d\d|[{}]", page)


def test_unusual_prices_are_asked_about_beside_the_usual_and_saved_once_confirmed(clerk):
    before = stored(GENEROUS)
    asked = clerk.is_asked(PRICES, GENEROUS, energy="95", standing="55", from_date="2035-10-06")
    assert re.findall(r"\d[\d,/]*\d", asked) == [
        *("06/10/2035", "04/10/2024", "06/10/2026"),
        *("95", "0,082", "55", "5,5"),
    ]
    assert "9.500" in clerk.is_asked(PRICES, "zero", **{f"{EXIT}1__1": "9500"})
    assert "HSN" in clerk.is_asked(PRICES, "zero", **{f"{EXIT}1__types": "HS"})
    assert stored(GENEROUS) == before

    seal = clerk.send(PRICES, GENEROUS, standing="55").context["seal"]
    clerk.does(PRICES, GENEROUS, standing="55", confirmed=seal)
    assert stored(GENEROUS).versions[-1].standing == 55
    # Putting a slip right is not itself a slip.
    clerk.does(PRICES, GENEROUS, standing="5,6")


def test_rates_are_chosen_and_shown_by_name_with_their_unit(clerk, supplier):
    supplier.contract()
    supplier.run("2025-10-01")
    vat = {"charge": "vat_energy", "use": "household", "from_date": "2026-01-01"}
    page = clerk.send("tariffs_rate_create", value="6", **vat)
    assert re.findall(r"\d+%", page.context["form"].errors["value"][0])[:2] == ["600%", "6%"]
    assert "(€/kVA τον χρόνο)</option>" in page.text
    assert re.findall(r"\d+%", clerk.is_asked("tariffs_rate_create", value="0,6", **vat)) == [
        "60%",
        "6%",
    ]
    levy = vat | {"charge": "res_levy"}
    assert "0,017 €/kWh" in clerk.is_asked("tariffs_rate_create", value="0,17", **levy)
    assert clerk.errors("tariffs_rate_create", value="2%", **levy) == {"value"}
    assert "13% από 01/01/2026" in clerk.does("tariffs_rate_create", value="13 %", **vat)
    assert Rate.objects.get(from_date="2026-01-01").value == Decimal("0.13")

    now = Rate.objects.get(charge="vat_energy", use="household", from_date="2023-05-01")
    clerk.does("tariffs_rate_edit", now.pk, source="Δείγμα")
    clerk.does("tariffs_rate_confirm", now.pk)
    now.refresh_from_db()
    assert (now.value, now.status, Correction.objects.count()) == (Decimal("0.06"), "confirmed", 0)
    clerk.does("tariffs_rate_edit", now.pk, value="6,5%")
    assert Correction.objects.get().reason == "A price or rate was corrected."

    def listed(query):
        rows = clerk.get(f"/admin/tariffs/rate/?use=household&{query}").context["cl"].result_list
        return [str(each.from_date) for each in rows]

    assert listed("charge=transmission_kwh&check=now") == ["2025-03-01"]
    assert listed("charge=transmission_kwh&check=coming") == ["2026-03-01"]
    assert listed("charge=transmission_kwh&check=past") == ["2023-05-01"]


def test_each_shipped_rates_source_has_its_greek(db):
    with translation.override("el"):
        sources = {source_in_words(each) for each in Rate.objects.values_list("source", flat=True)}
        assert source_in_words("Month") == "Month"
    assert not re.search(r"\b[a-z]{3,}\b", " ".join(sources))


def test_coming_prices_and_changes_of_terms_say_whom_they_reach_and_can_be_found(clerk, supplier):
    supplier.contract()
    rise = {"energy": "0,1", "from_date": "2026-01-01"}
    assert clerk.errors(PRICES, GENEROUS, **rise) == {"summary"}
    assert clerk.does(PRICES, GENEROUS, summary="Δείγμα", **rise).endswith("ατομικά: 1.")

    def listed(address):
        return [str(each) for each in clerk.get(f"/admin/{address}").context["cl"].result_list]

    assert listed("tariffs/programme/?prices=coming") == ["Generous Guarantee Home 220"]
    assert listed("tariffs/programme/?state=closed&use=business") == ["Protect 4 Business S"]
    assert listed("tariffs/programme/?colour=blue") == ["Blue Generous Max Business"]
    assert len(listed("customers/termschange/?state=coming")) == 1
    assert "01/01/2026" in clerk.does("tariffs_programme_withdraw", GENEROUS)
    assert listed("customers/termschange/?state=coming") == []
    change = {"programme": GENEROUS, "summary": "Δείγμα", "effective_date": "2036-01-01"}
    assert "01/01/2036" in clerk.is_asked("customers_termschange_announce", **change)


def test_a_market_price_or_promotion_in_the_wrong_unit_is_not_saved_unasked(clerk):
    EnteredPrice.objects.filter(date__gte="2025-11-01").delete()
    price = {"span": "month", "date": "2025-11-15", "source": "Δείγμα"}
    assert "11/2025" in clerk.does("tariffs_enteredprice_create", price="108,67", **price)
    assert clerk.errors("tariffs_enteredprice_create", price="110", **price) == {"date"}
    price["date"] = "2025-12-01"
    assert clerk.errors("tariffs_enteredprice_create", price="0,10867", **price) == {"price"}
    assert "108,67 €/MWh" in clerk.is_asked("tariffs_enteredprice_create", price="10,9", **price)
    assert not EnteredPrice.objects.filter(date="2025-12-01").exists()

    offer = {"programme": BLUE, "title": "Δείγμα", "target": "energy"}
    offer |= {"first_month": "2025-11-01", "last_month": "2026-01-01"}
    assert "0,198 €/kWh" in clerk.is_asked("tariffs_promotion_create", reduction="10", **offer)
    idle = offer | {"target": "offset", "reduction": "0,01"}
    assert "Blue Generous" in clerk.is_asked("tariffs_promotion_create", **idle)
    assert not Promotion.objects.exists()
    assert "11/2025 – 01/2026" in clerk.does("tariffs_promotion_create", reduction="0,01", **offer)


def test_absurd_figures_of_a_supply_or_a_municipality_are_asked_about(clerk, supplier):
    figures = {"municipality": "Αθηναίων", "area_m2": "85", "municipal_fee_rate": "1.39"}
    supply = supplier.contract(**figures).supply
    asked = clerk.is_asked("customers_supply_edit", supply.pk, kva="8000", area_m2="8500")
    assert re.findall(r"\d[\d.]*\b", asked) == ["8.000", "8", "8.500", "85"]
    rates = {"municipality": "ΑΘΗΝΑΙΩΝ", "from_date": "2026-01-01"}
    assert "1,39" in clerk.is_asked(
        "customers_datedfigure_set_rates", municipal_fee_rate=139, **rates
    )
    assert not DatedFigure.objects.exists()

    said = clerk.does("customers_supply_edit", supply.pk, kva="25", from_date="2025-10-01")
    assert said == "Αποθηκεύτηκε, με ισχύ από 01/10/2025. Ισχύς, kVA: 25."
    clerk.does("customers_datedfigure_set_rates", municipal_fee_rate="1,45", **rates)
    assert "1,45 01/01/2026" in clerk.reads("/admin/customers/datedfigure/?q=Αθηναίων")
    for query, count in (
        ("state=household", 1),
        ("state=vacant", 0),
        (f"q={supply.connection}", 1),
    ):
        assert clerk.get(f"/admin/customers/supply/?{query}").context["cl"].result_count == count
