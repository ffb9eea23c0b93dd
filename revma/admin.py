"""Django looks for the back office here."""

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from revma.access import doors
from revma.backoffice import (  # noqa: F401
    applications,
    bank,
    bills,
    contracts,
    customers,
    disputes,
    jobs,
    money,
    notes,
    notices,
    orders,
    programmes,
    readings,
    refunds,
    remittances,
    staff,
    takeover,
    tariffs,
    tax,
    tax_mapping,
    texts,
    uploads,
)

admin.site.index_template = "desk/home.html"
admin.site.index_title = _("Home")
admin.site.login = doors.admin_login  # type: ignore[assignment, method-assign]
admin.site.password_change = doors.admin_password_change  # type: ignore[assignment, method-assign]
