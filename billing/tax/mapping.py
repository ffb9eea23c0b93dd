"""The table by which lines are declared: as shipped, as stored, and changing it."""

from datetime import date
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext as _

from billing.documents.labels import LABELS
from billing.drafting.tax_documents import NOT_INCOME, Group
from billing.models import TaxGroup
from common.database import lock_by_name
from common.refusals import Refusal
from tariffs.pricing.lines import ENERGY_VALUE, MUNICIPAL, Code

DECLARED = [code for code in Code if code not in NOT_INCOME and code is not Code.VAT]
CATEGORIES = [f"category1_{number}" for number in (*range(1, 11), 95)]
INCOME_TYPES = [
    *(f"E3_561_00{number}" for number in range(1, 8)),
    *(f"E3_{number}" for number in (*range(562, 569), 570, 595, 596, 597)),
    *(f"E3_{kind}_00{number}" for kind in (880, 881) for number in range(1, 5)),
]
EXEMPTIONS = range(1, 32)
_SALES, _FOR_OTHERS = ("E3_561_001", "E3_561_003"), ("E3_881_001", "E3_881_002")
_STATE_FEES = {Code.ERT, Code.SPECIAL_FEE, Code.STAMP_DUTY, Code.STAMP_SURCHARGE}
_SHIPPED = (
    ("supply", "Προμήθεια και ρυθμιζόμενες χρεώσεις", ENERGY_VALUE - {Code.EXCISE}, 1, _SALES),
    ("excise", "Ειδικός φόρος κατανάλωσης", {Code.EXCISE}, 1, _SALES),
    ("adjustments", "Πιστώσεις και χρεώσεις", {Code.ADJUSTMENT}, 1, _SALES),
    ("others", "Χρεώσεις υπέρ τρίτων", MUNICIPAL | _STATE_FEES, 7, _FOR_OTHERS),
    ("compensation", "Αποζημιώσεις ΔΕΔΔΗΕ", {Code.OPERATOR_CREDIT}, 7, _FOR_OTHERS),
    ("works", "Εργασίες ΔΕΔΔΗΕ", {Code.OPERATOR_SERVICE}, 3, _SALES),
    ("interest", "Τόκοι υπερημερίας", {Code.INTEREST}, 5, ("E3_563", "E3_563")),
    ("exit-fee", "Ρήτρα πρόωρης αποχώρησης", {Code.EXIT_FEE}, 5, ("E3_562", "E3_562")),
)


def shipped_groups() -> list[TaxGroup]:
    return [
        TaxGroup(
            key=key,
            title=title,
            codes=[code.value for code in Code if code in codes],
            category=f"category1_{category}",
            business_type=business,
            retail_type=retail,
        )
        for key, title, codes, category, (business, retail) in _SHIPPED
    ]


def store_shipped_groups() -> None:
    if not TaxGroup.objects.exists():
        for group in shipped_groups():
            group.save()


def stored_groups() -> list[TaxGroup]:
    return list(TaxGroup.objects.all()) or shipped_groups()


def load_mapping() -> dict[Code, Group]:
    return {Code(code): group.as_fact() for group in stored_groups() for code in group.codes}


@transaction.atomic
def save_group(group: TaxGroup) -> None:
    """Its lines leave the groups that had them. Whatever changes must be confirmed again."""
    lock_by_name("tax mapping")
    group.key = group.key or uuid4().hex[:8]
    others = list(TaxGroup.objects.exclude(pk=group.pk))
    placed = {code for each in (group, *others) for code in each.codes}
    if homeless := [str(LABELS[code].name) for code in DECLARED if code not in placed]:
        raise Refusal(
            _("These would be in no group: %(lines)s. To move a line, tick it in its new group.")
            % {"lines": ", ".join(homeless)},
            field="codes",
        )
    for each in (group, *(each for each in others if set(each.codes) & set(group.codes))):
        if each is not group:
            each.codes = [code for code in each.codes if code not in group.codes]
        each.confirmed_date, each.confirmed_by = None, ""
        each.save()


@transaction.atomic
def confirm_mapping(*, by: str, today: date) -> None:
    for group in TaxGroup.objects.filter(confirmed_date=None):
        group.confirmed_date, group.confirmed_by = today, by
        group.save()
