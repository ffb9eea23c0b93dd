"""A contract's papers, and the meter's number that its bills print."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import FileResponse, Http404, HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.collections.arrears import arrears_pdf
from billing.documents.contract import contract_pdf, signed_application
from customers.models import Contract, Meter, Reading
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import Act, operation
from revma.backoffice.log import log_list
from revma.backoffice.sentences import said
from revma.downloads import download


class MeterForm(forms.Form):
    serial = fields.text_field(30, label=_("Meter's number"))


def _present_meter(contract: Contract) -> Meter:
    readings = contract.readings.filter(status=Reading.Status.ACCEPTED)
    return readings.latest("date", "pk").meter


def paper_links(request: HttpRequest, contract: Contract) -> Iterator[tuple[Any, str]]:
    if signed_application(contract):
        yield _("The contract (PDF)"), reverse("admin:customers_contract_pdf", args=[contract.pk])
    if powers_of(request).allow(May.GIVE_ARREARS) and not contract.is_incoming:
        address = reverse("admin:customers_contract_arrears", args=[contract.pk])
        yield _("Statement of arrears, for a new supplier (PDF)"), address


class PaperOperations:
    def downloads(self: Any) -> dict[str, Any]:
        def pdf(request: HttpRequest, contract: Contract) -> FileResponse:
            if not (application := signed_application(contract)):
                raise Http404
            return download(contract_pdf(application), name=f"contract-{contract}.pdf")

        def arrears(request: HttpRequest, contract: Contract) -> FileResponse:
            require(request, May.GIVE_ARREARS)
            content = arrears_pdf(contract, today=timezone.localdate())
            log_list(request.user, contract, gettext_noop("Statement of arrears"), values={})
            return download(content, name=f"arrears-{contract}.pdf")

        return {"pdf": pdf, "arrears": arrears}

    @operation(
        _("Enter the meter's number"),
        needs=May.RECORD_READINGS,
        form=MeterForm,
        prepare=lambda contract, today: {"initial": {"serial": _present_meter(contract).serial}},
        help=_("Bills print it from now on. For a new meter, use Exchange the meter."),
        when=lambda contract: contract.is_running,
        mends=True,
    )
    def meter_number(self, act: Act) -> str:
        Meter.objects.filter(pk=_present_meter(act.record).pk).update(**act.data)
        return said(_("The meter's number is now %(serial)s."), **act.data)
