"""A login's choice of language."""

from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from customers.models import User


@require_POST
def choose(request: Any) -> HttpResponse:
    if (code := request.POST.get("language")) in ("", *dict(settings.LANGUAGES)):
        User.objects.filter(pk=request.user.pk).update(language=code)
    back = request.POST.get("next", "")
    is_ours = back.startswith("/admin/") and url_has_allowed_host_and_scheme(back, None)
    return redirect(back if is_ours else "admin:index")
