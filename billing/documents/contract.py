"""The contract as a PDF, made only from what its application keeps."""

from django.template.loader import render_to_string
from django.utils import translation

from billing.documents.engines import ACCESSIBLE
from billing.documents.labels import USES
from billing.documents.pdf import letterhead, render
from customers.contracts.ending import last_day_to_withdraw
from customers.models import Application, Consent, Contract, Notice, Paper


def signed_application(contract: Contract) -> Application | None:
    """An imported contract has none, nor has one that proved to be somebody else's."""
    own = Application.objects.filter(contract=contract, tax_id=contract.customer.tax_id)
    return own.filter(offer__isnull=False).first()


def contract_pdf(application: Application) -> bytes:
    assert application.offer
    with translation.override(application.language):
        shared = letterhead()
        context = shared | {
            "supplier": shared["supplier"] | application.offer["supplier"],
            "application": application,
            "offer": application.offer,
            "use_label": USES[application.use],
            "papers": sorted(
                application.papers.all(), key=lambda e: Paper.Kind.values.index(e.kind)
            ),
            "consents": [(e.label, e in (application.consents or ())) for e in Consent.Purpose],
            "withdraw_by": last_day_to_withdraw(application),
        }
        return render(render_to_string("documents/contract.html", context), engine=ACCESSIBLE)


def attachments(notice: Notice) -> dict[str, bytes]:
    signed = Application.objects.filter(pk=notice.facts.get("application"), offer__isnull=False)
    return {f"contract-{each.supply_number}.pdf": contract_pdf(each) for each in signed}
