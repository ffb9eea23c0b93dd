"""Where the records behind a report's cell are shown."""

from urllib.parse import urlencode

from django.urls import reverse

from billing.accounting.sheets import BankDay, Bills, Documents, Entries, Party, Record, Source
from billing.models import BankEntry, Bill, LedgerEntry, TaxDocument
from common.periods import Period
from revma.backoffice.links import list_of, page_of


def url_of(source: Source) -> str:
    match source:
        case Record(model, key):
            return page_of(model(pk=key))
        case Entries(account, first_day, last_day, origin):
            filters = {"date_from": first_day, "date_to": last_day, "origin": origin}
            return list_of(LedgerEntry, account=account, **{k: v for k, v in filters.items() if v})
        case Bills(period):
            return list_of(Bill, origin="own", **_issued_in(period))
        case Documents(period, marked):
            return list_of(TaxDocument, mark="yes" if marked else "awaited", **_issued_in(period))
        case BankDay(day):
            return list_of(BankEntry, day=day)
        case Party(account, period):
            query = urlencode({"party": account, **period._asdict()})
            return f"{reverse('desk_report', args=['remittances'])}?{query}"


def _issued_in(period: Period) -> dict[str, object]:
    return {"issue_date_from": period.first_day, "issue_date_to": period.last_day}
