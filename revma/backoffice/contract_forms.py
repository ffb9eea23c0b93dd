"""The forms of the operations on a contract."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.collections.arrangements import MAX_INSTALMENTS
from billing.models import LegalCase, Payment, Stay
from common.periods import DAY
from customers.contracts.changes import open_programmes
from customers.imports.contracts import KVA
from customers.imports.readings import DEMAND, POWER_FACTOR
from customers.models import Contract, Reading, SocialStatus, Supply
from revma import fields
from revma.portal.requests import CaseForm
from revma.signatures import passes_on_to
from tariffs.imports.costs import island_name
from tariffs.loading import load_programmes
from tariffs.models import Programme, Use
from tariffs.pricing.exit_fees import Ending
from tariffs.pricing.facts import Site


def dated(name: str, days_ahead: int = 0) -> Any:
    return lambda contract, today: {"initial": {name: today + DAY * days_ahead}}


def adding(model: Any) -> Any:
    return lambda contract, today: {"instance": model(contract=contract)}


class RequestForm(CaseForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["text"].label = _("The request, as the customer will read it")


class RegistersForm(forms.Form):
    day_reading = fields.whole_field(label=_("Day reading (1.8.1)"))
    night_reading = fields.whole_field(label=_("Night reading (1.8.2)"), required=False)


class ReadingForm(RegistersForm):
    day = fields.day_field(label=_("Date"))
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=[
            (Reading.Kind.CERTIFIED.value, Reading.Kind.CERTIFIED.label),
            (Reading.Kind.SELF.value, _("The customer's own")),
            (Reading.Kind.FINAL.value, _("Final: it ends the contract")),
        ],
    )
    demand_kw = fields.ReadField(DEMAND, label=_("Chargeable demand, kW"), required=False)
    power_factor = fields.ReadField(POWER_FACTOR, label="cos φ", required=False)


class StartForm(RegistersForm):
    start_date = fields.day_field(label=_("First day of supply"))


class ExchangeForm(forms.Form):
    day = fields.day_field(label=_("Day of the exchange"))
    closing_day = fields.whole_field(label=_("Old meter, day reading"))
    closing_night = fields.whole_field(label=_("Old meter, night reading"), required=False)
    opening_day = fields.whole_field(label=_("New meter, day reading"))
    opening_night = fields.whole_field(label=_("New meter, night reading"), required=False)
    serial = fields.text_field(30, label=_("New meter's number"), required=False)
    digits = forms.IntegerField(
        label=_("Digits on its dial"), min_value=4, max_value=9, required=False
    )


class ProgrammeForm(forms.Form):
    programme = forms.ModelChoiceField(
        Programme.objects.filter(draft=False), label=_("Programme"), empty_label="–"
    )
    guarantee = forms.BooleanField(label=_("With the price guarantee"), required=False)
    start_date = fields.day_field(label=_("First day"))
    forced = forms.BooleanField(
        label=_("We are forcing this change, so no exit fee is due"), required=False
    )

    @passes_on_to(forms.Form)
    def __init__(self, *args: Any, contract: Contract | None = None, **kwargs: Any) -> None:
        """Given the contract, it shows only what that can take. Any other is refused, with why."""
        super().__init__(*args, **kwargs)
        if contract:
            programmes = load_programmes()
            codes = {each.code for each in open_programmes(contract, programmes)}
            # The present one stays, since its guarantee can be changed.
            codes.add(contract.programme_on(self.initial["start_date"], programmes))
            self.fields["programme"].widget.choices = [
                ("", "–"),
                *((code, each.name) for code, each in programmes.items() if code in codes),
            ]


class UseForm(forms.Form):
    use = forms.ChoiceField(label=_("The real use"), choices=Use.choices)
    start_date = fields.day_field(label=_("Day of the operator's notice"))


class NoticeForm(forms.Form):
    why = forms.ChoiceField(
        label=_("Reason"),
        choices=[
            (Ending.CUSTOMER.value, _("The customer is leaving")),
            (Ending.MOVING.value, _("The customer is moving out")),
            (Ending.SWITCHING.value, _("The customer is switching supplier")),
            (Ending.SUPPLIER.value, _("We are giving notice")),
        ],
    )
    received_date = fields.day_field(label=_("Received on"))
    shortened_to = fields.day_field(label=_("Take effect sooner, on"), required=False)


class BreachForm(forms.Form):
    breach_since = fields.day_field(label=_("In breach since"))
    what = fields.long_text_field(label=_("The breach, as the customer will read it"))


class AmountForm(forms.Form):
    amount = fields.money_field(label=_("Amount, €"))


class DepositForm(AmountForm):
    amount = fields.money_field(label=_("The whole new deposit, €"))
    reason = fields.text_field(
        200,
        label=_("Reason, as the customer will read it"),
        help_text=_("Needed above 1.3 times the first deposit."),
        required=False,
    )


class PaymentForm(AmountForm):
    method = forms.ChoiceField(
        label=_("Paid by"),
        choices=[
            (each.value, each.label)
            for each in (Payment.Method.CASH, Payment.Method.CARD, Payment.Method.BANK)
        ],
    )
    day = fields.day_field(label=_("Date"))
    reference = fields.text_field(
        200, label=_("Reference, which the customer can see"), required=False
    )


class WriteOffForm(AmountForm):
    reason = fields.text_field(200, label=_("Reason"))


class OperatorItemForm(AmountForm):
    title = fields.text_field(100, label=_("What it is for, as the bill will say"))
    credit = forms.BooleanField(label=_("It is compensation to the customer"), required=False)


class TransferForm(AmountForm):
    target = forms.ModelChoiceField(
        Contract.objects.none(), label=_("To the contract"), empty_label="–"
    )

    def __init__(self, *args: Any, source: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["target"].queryset = source.customer.contracts.exclude(pk=source.pk)  # type: ignore[attr-defined]


class PlanForm(forms.Form):
    count = forms.IntegerField(
        label=_("Monthly instalments"), min_value=2, max_value=MAX_INSTALMENTS
    )
    first_date = fields.day_field(label=_("The first is due on"))


class DatedForm(forms.Form):
    """Tells a change, which has a first day, from a mistake, which never held."""

    why = forms.ChoiceField(
        label=_("What happened?"),
        choices=[
            ("change", _("It changed on a day: the days before stay as they were")),
            ("mistake", _("It was entered wrongly: put right the bills that used it")),
        ],
        widget=forms.RadioSelect,
    )
    from_date = fields.day_field(
        label=_("From when?"),
        help_text=_("For a mistake, leave it empty to put it right for as long as it has held."),
        required=False,
    )

    def full_clean(self) -> None:
        # The page always asks. A program that was written before the question need not answer.
        self.fields["why"].required = False
        super().full_clean()
        self.fields["why"].required = True

    def clean(self) -> dict[str, Any]:
        super().clean()
        if self.cleaned_data.get("why") == "change" and not self.data.get("from_date"):
            self.add_error("from_date", _("Give the day from which it holds."))
        return self.cleaned_data


class VulnerableForm(DatedForm, forms.ModelForm):
    class Meta:
        model = Contract
        fields = ["vulnerable"]
        labels = {"vulnerable": _("The customer is on the register of vulnerable customers")}


class OwnDetailsForm(forms.Form):
    address = fields.text_field(300, label=_("Address of the supply"))
    kva = fields.ReadField(KVA, label=_("Power, kVA"))
    tariff_type = fields.text_field(10, label=_("Tariff type"), required=False)

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        site = contract.site
        shown = {"address": contract.address, "kva": site.kva, "tariff_type": site.tariff_type}
        super().__init__(*args, **kwargs)
        self.initial = shown
        if contract.stage != Contract.Stage.AWAITING:
            del self.fields["kva"], self.fields["tariff_type"]


class SupplyForm(DatedForm, fields.ModelForm):
    groups = [
        (_("The change"), ["why", "from_date"]),
        (_("The supply's details"), ["address", "kva", "tariff_type", "island", "ert_exempt"]),
        (
            _("Municipality"),
            [
                *("municipality", "area_m2", "municipal_fee_rate", "municipal_tax_rate"),
                *("property_area_m2", "zone_price", "age_factor", "property_tax_coefficient"),
            ],
        ),
    ]

    class Meta(fields.ModelForm.Meta):
        model = Supply
        fields = ["address", *Site.__struct_fields__]

    @passes_on_to(forms.ModelForm)
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["kva"].label = _("Power, kVA")

    def clean_island(self) -> str:
        return island_name(self.cleaned_data["island"][:50])


class SocialForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = SocialStatus
        fields = ["category", "from_date", "until_date", "limit_kwh"]


class StayForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = Stay
        fields = ["ordered_by", "from_date", "until_date"]


class LegalCaseForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = LegalCase
        fields = ["date", "reference"]
