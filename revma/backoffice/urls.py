from django.contrib import admin
from django.urls import path

from revma.backoffice import language, readiness, reconciliation, reports, search, uploads, viewing

staff_only = admin.site.admin_view
urlpatterns = [
    path("find/", staff_only(search.search), name="desk_search"),
    path("language/", staff_only(language.choose), name="desk_language"),
    path("stop-viewing/", staff_only(viewing.stop), name="desk_stop_viewing"),
    path("reconciliation/", staff_only(reconciliation.page), name="desk_reconciliation"),
    path("readiness/", staff_only(readiness.page), name="desk_readiness"),
    path("reports/<slug:name>/", staff_only(reports.report), name="desk_report"),
    path(
        "templates/<slug:kind>.<slug:file_format>",
        staff_only(uploads.template),
        name="desk_template",
    ),
    path("exports/<slug:kind>.<slug:file_format>", staff_only(uploads.export), name="desk_export"),
    path("", admin.site.urls),
]
