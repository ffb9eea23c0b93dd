"""The staff roles, as groups. A superuser has them all, and also manages logins."""

from django.contrib.auth.models import Group, Permission
from django.db.models import Q

SERVE_CUSTOMERS = "revma.serve_customers"
TAKE_PAYMENTS = "revma.take_payments"
RUN_BILLING = "revma.run_billing"
HANDLE_MONEY = "revma.handle_money"
READ_REPORTS = "revma.read_reports"
SEE_ACCOUNTS = "customers.view_contract"
MANAGE_LOGINS = "customers.change_user"


ROLES = {
    "agent": [SERVE_CUSTOMERS, TAKE_PAYMENTS],
    "billing": [RUN_BILLING, READ_REPORTS],
    "finance": [TAKE_PAYMENTS, HANDLE_MONEY, READ_REPORTS],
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
