"""From an application to the first day of supply."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.core import signing
from django.core.files.base import ContentFile
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _
from msgspec import structs

from common.periods import DAY
from common.refusals import Refusal
from customers.consents import consents_of, record_consent
from customers.contracts.ending import can_withdraw, withdraw
from customers.contracts.opening import (
    check_suits,
    check_supply_is_free,
    check_tariff_type,
    contracts_by_connection,
    free_payment_code,
)
from customers.figures.editing import move_in
from customers.locking import lock_contract
from customers.mail.notices import notify, notify_address
from customers.metering import handovers
from customers.models import (
    Application,
    ApplicationDocument,
    Consent,
    Contract,
    Customer,
    Meter,
    Supply,
)
from customers.models.contracts import CONNECTION_DIGITS
from customers.papers.versions import InForce
from tariffs.models import Use
from tariffs.pricing.facts import Site

Document = ApplicationDocument.Kind
# Above these, a supply's power in kVA is more often a slip than true.
LARGEST_USUAL_KVA = {Use.HOUSEHOLD: 55, Use.BUSINESS: 250}
DECIDED_LINK_LIFETIME = timedelta(days=60)
_SALT = "application"


def required_documents(application: Application) -> list[Document]:
    needed = [Document.IDENTITY, Document.RECENT_BILL]
    needed += [Document.STATUTES] if application.use == Use.BUSINESS else []
    return needed + ([Document.DECLARATION] if application.change_of_name else [])


@transaction.atomic
def submit(application: Application, documents: Mapping[str, ContentFile], *, today: date) -> None:
    programme = application.programme
    in_force = InForce(today)
    if not in_force.applications_are_open:
        raise Refusal(_("We are not taking applications yet."))
    if programme.draft or not in_force.open_to_applicants([programme.terms]):
        raise Refusal(_("This programme is closed to new customers."), field="programme")
    if not (application.email or application.signed_in_shop):
        raise Refusal(_("We need an e-mail address to answer you."), field="email")
    _check_programme(application, today)
    for kind in required_documents(application):
        if kind not in documents:
            raise Refusal(_("We need this document."), field=kind)
    application.signed_date = today
    application.save()
    application.papers.set(in_force.to_accept(programme.code))
    for name, file in documents.items():
        application.documents.create(kind=name, file=file)
    _tell(f"application_{'signed' if application.signed_in_shop else 'received'}", application)


def occupants(supply_number: str) -> list[Contract]:
    """Return the supply's contracts that run or await supply. Only staff may be told of them."""
    contracts = Contract.objects.filter(
        supply__connection=supply_number[:CONNECTION_DIGITS],
        stage__in=(Contract.Stage.SUPPLIED, Contract.Stage.AWAITING),
        end_date=None,
    )
    return list(contracts.select_related("customer").order_by("pk"))


def check_not_already_theirs(*, supply_number: str, tax_id: str) -> None:
    for contract in occupants(supply_number):
        if contract.customer.tax_id == tax_id and not contract.leave_date:
            raise Refusal(
                _(
                    "%(name)s already has a contract for this supply. For another programme, "
                    "change it on that contract."
                )
                % {"name": contract.customer.name},
                field="supply_number",
            )


def status_path(application: Application) -> str:
    return reverse("application", args=[signing.dumps(application.pk, salt=_SALT)])


def by_token(token: str) -> Application | None:
    """Once an application is decided, its link lasts only a while, since mailboxes change hands."""
    open_to_link = Application.objects.filter(link_works=True, contract__customer__erased_date=None)
    try:
        found = open_to_link.filter(pk=signing.loads(token, salt=_SALT)).first()
        if found and found.status != Application.Status.RECEIVED:
            signing.loads(token, salt=_SALT, max_age=DECIDED_LINK_LIFETIME)
        return found
    except signing.BadSignature:
        return None


@transaction.atomic
def decline(application: Application, *, reason: str) -> None:
    _decide(application, Application.Status.DECLINED)
    _tell("application_declined", application, reason=reason)


@transaction.atomic
def reopen(application: Application) -> None:
    """Put an application that was declined or withdrawn before those who decide again."""
    application.refresh_from_db(from_queryset=Application.objects.select_for_update())
    if application.contract or application.status == Application.Status.RECEIVED:
        raise Refusal(_("Only an application that was turned down or withdrawn can be reopened."))
    if not application.documents.exists():
        raise Refusal(_("Its documents have been deleted, so the applicant must apply again."))
    application.status = Application.Status.RECEIVED
    application.save()


@transaction.atomic
def withdraw_application(application: Application, *, today: date) -> None:
    """One that is not yet accepted can always be withdrawn."""
    if application.contract:
        withdraw(application.contract, today=today)
    else:
        _decide(application, Application.Status.WITHDRAWN)


def may_withdraw(application: Application, *, today: date) -> bool:
    if application.status == Application.Status.ACCEPTED:
        return can_withdraw(application, today=today)
    return application.status == Application.Status.RECEIVED


@transaction.atomic
def make_contract(application: Application, *, today: date, tariff_type: str = "") -> Contract:
    """Accept the application. An existing customer keeps the contact details on record."""
    _check_programme(application, today)
    _decide(application, Application.Status.ACCEPTED)
    check_not_already_theirs(supply_number=application.supply_number, tax_id=application.tax_id)
    customer, _new = Customer.objects.get_or_create(
        tax_id=application.tax_id,
        defaults={key: getattr(application, key) for key in ("name", "email", "phone", "language")},
    )
    if customer.erased_date:
        customer.erased_date = None
        customer.save()
    number = application.supply_number
    supply, _new = Supply.objects.get_or_create(
        connection=number[:CONNECTION_DIGITS],
        defaults={"address": application.address, "kva": application.kva},
    )
    tariff_type = check_tariff_type(
        application.programme.terms,
        use=application.use,
        tariff_type=tariff_type or supply.tariff_type,
    )
    contract = application.contract = Contract.objects.create(
        customer=customer,
        supply=supply,
        supply_number=number,
        payment_code=free_payment_code(
            supply_number=number, earlier_contracts=supply.contracts.count()
        ),
        stage=Contract.Stage.AWAITING,
        use=application.use,
        signed_date=application.signed_date,
        signed_in_shop=application.signed_in_shop,
        start_date=today,
        own_address=application.address,
        last_site=Site(application.kva, tariff_type=tariff_type),
    )
    application.save()
    contract.enrolments.create(
        start_date=today,
        since=today,
        programme=application.programme,
        use=application.use,
        guarantee=application.guarantee,
    )
    _take_consents(application, customer, today)
    _welcome(application, contract)
    return contract


@transaction.atomic
def let_lapse(application: Application) -> None:
    _decide(application, Application.Status.LAPSED)
    _tell("application_lapsed", application)


def _take_consents(application: Application, customer: Customer, today: date) -> None:
    """A box left empty withdraws a consent that the customer gave before."""
    standing = consents_of(customer)
    for purpose in Consent.Purpose if application.consents is not None else ():
        given = purpose in (application.consents or ())
        if given or (purpose in standing and standing[purpose].given):
            record_consent(
                customer,
                purpose=purpose,
                given=given,
                source=Consent.Source.APPLICATION,
                decided_date=min(application.signed_date, today),
                today=today,
            )


def _welcome(application: Application, contract: Contract) -> None:
    """A customer on record who has no address for bills gets the contract where they applied."""
    facts: dict[str, Any] = {"path": reverse("activate"), "application": application.pk}
    if not notify("application_accepted", contract, key="", **facts):
        _tell("application_granted", application, application=application.pk)


@transaction.atomic
def begin_supply(
    contract: Contract,
    *,
    start_date: date,
    day_reading: int,
    night_reading: int | None,
    today: date | None = None,
) -> None:
    """Start supply from the operator's opening reading."""
    lock_contract(contract)
    if contract.stage != Contract.Stage.AWAITING:
        raise Refusal(_("The contract is not awaiting supply."))
    if contract.signed_date and start_date < contract.signed_date:
        raise Refusal(_("Supply cannot start before the contract was signed."), field="start_date")
    others = contracts_by_connection([contract.supply_number])[contract.supply.connection]
    check_supply_is_free(others, start_date=start_date)
    supply, applied = contract.supply, contract.site
    supply.address, supply.ert_exempt = contract.address, applied.ert_exempt
    supply.save()
    contract.stage, contract.start_date = Contract.Stage.SUPPLIED, start_date
    contract.own_address = contract.last_site = None
    contract.save()
    brought = {name: figure for name, figure in structs.asdict(applied).items() if figure}
    move_in({contract: brought}, today=today or start_date)
    contract.enrolments.update(start_date=start_date, since=start_date)
    _keep_signed_prices(contract)
    opening = contract.readings.create(
        meter=Meter.objects.create(supply=contract.supply),
        date=start_date - DAY,
        kind="opening",
        day=day_reading,
        night=night_reading,
    )
    handovers.adopt_for_new([contract])
    contract.refresh_from_db()
    notify("supply_started", contract, key=opening.pk, start_date=start_date)


@transaction.atomic
def correct_own_details(contract: Contract, *, address: str = "", **figures: Any) -> None:
    """Mend the copy of the supply's details that a contract keeps while it is not running."""
    lock_contract(contract)
    if not contract.own_address:
        raise Refusal(_("Supply has started meanwhile. Edit the supply itself."))
    contract.own_address = address or contract.own_address
    contract.last_site = structs.replace(
        contract.site, **{name: value or "" for name, value in figures.items()}
    )
    contract.save()


def _keep_signed_prices(contract: Contract) -> None:
    """A term's fixed prices are those that were signed for, even if newer ones have come."""
    application = Application.objects.filter(contract=contract, offer__isnull=False).first()
    if not (application and application.offer):
        return
    terms, signed = application.programme.terms, application.offer["version"]
    is_fixed = terms.term and terms.term.keeps_version
    if is_fixed and str(terms.version_on(contract.start_date).from_date) > signed["from"]:
        own = contract.enrolments.filter(programme=application.programme)
        own.update(kept_prices={f"{terms.code} 1": signed})


def _check_programme(application: Application, today: date) -> None:
    check_suits(
        application.programme.terms,
        use=application.use,
        kva=application.kva,
        guarantee=application.guarantee,
        start_date=today,
    )


def _decide(application: Application, status: str) -> None:
    current = Application.objects.select_for_update().get(pk=application.pk)
    if current.status != Application.Status.RECEIVED:
        raise Refusal(_("This application has already been decided."))
    application.status = status
    application.save()


def _tell(kind: str, application: Application, /, **facts: Any) -> None:
    again = application.history.filter(status=application.status).count() - 1
    notify_address(
        kind,
        email=application.email,
        language=application.language,
        key=application.pk if not again else f"{application.pk} {again}",
        path=status_path(application),
        **facts,
    )
