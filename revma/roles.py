"""The staff roles, as groups. A superuser has them all, and also manages logins."""

from django.contrib.auth.models import Group, Permission
from django.db.models import Q

SERVE_CUSTOMERS = "revma.serve_customers"
TAKE_PAYMENTS = "revma.take_payments"
RUN_BILLING = "revma.run_billing"
HANDLE_MONEY = "revma.handle_money"
READ_REPORTS = "revma.read_reports"
SEE_ACCOUNTS = "customers.view_contract"


def _editing(*models: str) -> list[str]:
    return [
        f"{app}.{verb}_{name}"
        for app, name in (m.split(".") for m in models)
        for verb in ("add", "change")
    ]


ROLES = {
    "agent": [
        SERVE_CUSTOMERS,
        TAKE_PAYMENTS,
        *("customers.change_customer", "customers.change_supply", "customers.change_contract"),
        *_editing("customers.socialstatus"),
    ],
    "billing": [
        RUN_BILLING,
        READ_REPORTS,
        "customers.change_supply",
        *_editing("tariffs.programme", "tariffs.promotion", "tariffs.rate", "tariffs.enteredprice"),
        *("tariffs.delete_promotion", "tariffs.delete_rate", "tariffs.delete_enteredprice"),
        *("customers.add_termschange", "billing.add_simulation"),
    ],
    "finance": [
        TAKE_PAYMENTS,
        HANDLE_MONEY,
        READ_REPORTS,
        *_editing("billing.stay", "billing.legalcase"),
    ],
    "read-only": [READ_REPORTS],
}


def create_roles() -> None:
    """Give each role its permissions. Any that the supplier has added stay."""
    viewing = Permission.objects.filter(
        Q(content_type__app_label__in=("billing", "customers", "tariffs"))
        | Q(codename="view_upload"),
        codename__startswith="view_",
    ).exclude(codename__in=("view_user", "view_historicaluser"))
    known = {
        f"{p.content_type.app_label}.{p.codename}": p
        for p in Permission.objects.select_related("content_type")
    }
    for name, permissions in ROLES.items():
        group, _ = Group.objects.get_or_create(name=name)
        group.permissions.add(*viewing, *(known[each] for each in permissions))
