"""The page of what is still to do before real bills."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from revma.access.powers import require
from revma.access.rights import May
from revma.readiness import steps


def page(request: HttpRequest) -> HttpResponse:
    require(request, May.SEE_STAFF_WORK)
    found = steps(today=timezone.localdate())
    context = {
        "title": _("Before real bills"),
        "to_do": [each for each in found if each.to_do],
        "done": [each for each in found if not each.to_do],
    }
    return render(request, "desk/readiness.html", admin.site.each_context(request) | context)
