"""The public terms and notices, and a customer's own papers."""

from django.conf import settings
from django.db.models import Q
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.collections.arrears import arrears_pdf
from billing.documents.contract import contract_pdf, signed_application
from customers.models import Paper
from customers.papers.versions import InForce
from revma.access.rights import May
from revma.downloads import download
from revma.portal.access import Visit, page_for


@require_safe
def papers(request: HttpRequest) -> HttpResponse:
    in_force = InForce(timezone.localdate())
    shown = [each for each in in_force if not (each.programme and each.programme.draft)]
    return render(request, "portal/papers.html", {"papers": shown})


@require_safe
def paper(request: HttpRequest, subject: str) -> HttpResponse:
    """An address that stays, for whichever version is in force."""
    found = InForce(timezone.localdate()).of(subject, request.GET.get("programme"))
    if found is None:
        raise Http404
    return paper_version(request, found.pk)


@require_safe
def paper_version(request: HttpRequest, paper_id: int) -> HttpResponse:
    public = Paper.objects.filter(Q(programme=None) | Q(programme__draft=False))
    public = public.filter(sample=False) if settings.REVMA_PRODUCTION else public
    shown, today = get_object_or_404(public, pk=paper_id), timezone.localdate()
    versions = public.filter(kind=shown.kind, programme=shown.programme, sample=False)
    context = {
        "paper": shown,
        "in_force": InForce(today).of(shown.kind, shown.programme_id),
        "is_coming": shown.from_date > today,
        "others": versions.exclude(pk=shown.pk).order_by("-from_date", "-pk").only("from_date"),
    }
    return render(request, "portal/paper.html", context)


@require_safe
@page_for(May.EXPORT_OR_ERASE_DATA)
def signed_contract(visit: Visit) -> FileResponse:
    if not (application := signed_application(visit.contract)):
        raise Http404
    return download(contract_pdf(application), name=f"contract-{visit.contract}.pdf")


@require_safe
@page_for(May.EXPORT_OR_ERASE_DATA)
def arrears(visit: Visit) -> FileResponse:
    content = arrears_pdf(visit.contract, today=visit.today)
    return download(content, name=f"arrears-{visit.contract}.pdf")
