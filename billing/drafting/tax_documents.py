"""From a bill's lines to its tax documents. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from hashlib import sha1
from typing import NamedTuple

from billing.drafting.vat_bases import NO_VAT, VatRates, vat_bases
from common.money import CENT, ZERO, cents, total
from tariffs.pricing.lines import Code, Line, sum_of

NOT_INCOME = frozenset({Code.DEPOSIT, Code.DEPOSIT_OFFSET, Code.TRANSFER})
# By whether the customer is a business: the type that charges, and the one that credits.
TYPES = {True: ("1.1", "5.2"), False: ("11.1", "11.4")}
CREDITS = frozenset(credit for _charge, credit in TYPES.values())
EXEMPT, NO_CATEGORY = 7, 0
PERCENTS = {1: 24, 2: 13, 3: 6, 4: 17, 5: 9, 6: 4, EXEMPT: 0, 9: 3}
_CATEGORIES = {Decimal(percent) / 100: category for category, percent in PERCENTS.items()}
HEAD_OFFICE = 0


class Group(NamedTuple):
    """How some lines are declared. The `exemption` is for any part of them that bore no VAT."""

    key: str
    exemption: int
    category: str
    business_type: str
    retail_type: str


class Row(NamedTuple):
    """A group's sum at one VAT rate. Its amounts are never negative."""

    group: str
    net: Decimal
    vat: Decimal
    vat_category: int
    exemption: int | None
    category: str
    income_type: str


class Document(NamedTuple):
    type: str
    rows: list[Row]

    @property
    def net(self) -> Decimal:
        return total(row.net for row in self.rows)

    @property
    def vat(self) -> Decimal:
        return total(row.vat for row in self.rows)


class _Sum(NamedTuple):
    group: Group
    rate: Decimal
    net: Decimal
    vat: Decimal


def documents_of(
    lines: Sequence[Line], *, business: bool, mapping: Mapping[Code, Group], usual: VatRates
) -> list[Document]:
    """Return a document for the groups above zero and one for those below, if there are any."""
    nets: dict[tuple[Group, Decimal], Decimal] = defaultdict(Decimal)
    for (code, rate), amount in vat_bases(lines, usual=usual).items():
        if code not in NOT_INCOME:
            nets[mapping[code], rate] += amount
    sums = [_Sum(group, rate, net, cents(net * rate)) for (group, rate), net in nets.items() if net]
    if left := _share(sum_of(lines, (Code.VAT,)) - total(each.vat for each in sums), sums):
        _carry(left, sums, spare=_Sum(mapping[Code.ENERGY], usual.energy, ZERO, ZERO))
    charge, credit = TYPES[business]
    documents = (
        Document(charge, [_row(each, business) for each in sums if each.net > 0]),
        Document(credit, [_row(each, business) for each in sums if each.net < 0]),
    )
    return [each for each in documents if each.rows]


def reclassified(rows: Iterable[Row], groups: Mapping[str, Group], *, business: bool) -> list[Row]:
    """Return the same amounts, declared as their groups now are."""
    return [
        _declared(groups[row.group], row.net, row.vat, row.vat_category, business) for row in rows
    ]


def uid_of(
    *, tax_id: str, issue_date: date, type: str, series: str, aa: object, branch: int = HEAD_OFFICE
) -> str:
    text = f"{tax_id}-{issue_date}-{branch}-{type}-{series}-{aa}"
    return sha1(text.encode("iso8859-7"), usedforsecurity=False).hexdigest().upper()


def _share(left: Decimal, sums: list[_Sum]) -> Decimal:
    """Give out the cents by which the bill rounded its VAT differently. Return any left over."""
    if not left:
        return left
    sign = 1 if left > 0 else -1
    taxed = [place for place, each in enumerate(sums) if each.rate != NO_VAT]
    by_need = sorted(taxed, key=lambda at: sign * (sums[at].vat - sums[at].net * sums[at].rate))
    by_size = sorted(taxed, key=lambda at: -abs(sums[at].net))
    for place, most in [*((at, CENT) for at in by_need), *((at, abs(left)) for at in by_size)]:
        each = sums[place]
        room = abs(left) if sign * each.net > 0 else abs(each.vat)
        step = sign * min(room, most, abs(left))
        sums[place], left = each._replace(vat=each.vat + step), left - step
    return left


def _carry(left: Decimal, sums: list[_Sum], *, spare: _Sum) -> None:
    """VAT that no group of its sign can hold goes on a cent that is both charged and credited."""
    cent = CENT.copy_sign(left)
    if not any(each.rate != NO_VAT for each in sums):
        sums.append(spare)
    place = max(at for at, each in enumerate(sums) if each.rate != NO_VAT or each is spare)
    other = sums[place]
    sums[place] = other._replace(net=other.net - cent)
    sums.append(other._replace(net=cent, vat=left))


def _row(found: _Sum, business: bool) -> Row:
    category = _CATEGORIES.get(found.rate, NO_CATEGORY)
    return _declared(found.group, cents(abs(found.net)), cents(abs(found.vat)), category, business)


def _declared(group: Group, net: Decimal, vat: Decimal, vat_category: int, business: bool) -> Row:
    exemption = group.exemption if vat_category == EXEMPT else None
    income_type = group.business_type if business else group.retail_type
    return Row(group.key, net, vat, vat_category, exemption, group.category, income_type)
