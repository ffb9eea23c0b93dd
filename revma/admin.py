"""Django looks for the back office here."""

from allauth.account.decorators import secure_admin_login
from django.contrib import admin

from revma.backoffice import (  # noqa: F401
    applications,
    bills,
    contracts,
    customers,
    disputes,
    money,
    programmes,
    readings,
    staff,
    tariffs,
    uploads,
)

admin.site.index_template = "desk/home.html"
admin.site.index_title = "Home"
admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]
