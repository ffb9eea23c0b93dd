"""Django looks for the back office here."""

from functools import partial

from django.contrib import admin
from django.utils.functional import SimpleLazyObject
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

# Every page asks for the list of all apps, which is slow to make, and few show it.
_app_list = admin.site.get_app_list
admin.site.get_app_list = lambda *given: SimpleLazyObject(partial(_app_list, *given))  # type: ignore[assignment, method-assign]
