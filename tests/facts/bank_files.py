"""One account's true entries, written in each of the formats that a bank may deliver."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.periods import DAY

IBAN = "GR1601101250000000012300695"


@dataclass(eq=False)
class Move:
    """An entry. A sum has `parts`, which only some formats list."""

    day: date
    amount: Decimal
    reference: str
    text: str = ""
    end_to_end: str = ""
    mandate: str = ""
    batch: str = ""
    returned: bool = False
    # What a return undoes, and what the bank keeps of the amount.
    original: str = ""
    fee: Decimal = Decimal(0)
    parts: list = field(default_factory=list)
    is_transfer: bool = False

    @property
    def words(self):
        return " ".join(filter(None, (self.text, self.end_to_end, self.mandate, self.batch)))


def camt(moves, *, balances=None, references=True, itemised=False, name="S"):
    """With no `balances` it is a notification, which lists a sum's parts as entries."""
    kind = "Stmt" if balances else "Ntfctn"
    stated = "".join(
        f"""<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{_amount(amount)}
        <Dt><Dt>{day}</Dt></Dt></Bal>"""
        for code, (day, amount) in zip(("OPBD", "CLBD"), balances or (), strict=False)
    )
    listed = moves if balances else [part for each in moves for part in each.parts or [each]]
    entries = "".join(_entry(each, references, itemised) for each in listed)
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmr>
        <GrpHdr><MsgId>{name}</MsgId></GrpHdr><{kind}><Id>{name}</Id>
        <Acct><Id><IBAN>{IBAN}</IBAN></Id></Acct>{stated}{entries}
        </{kind}></BkToCstmr></Document>"""


def mt940(moves, *, balances, references=True):
    def balance(day, amount):
        return f"{'D' if amount < 0 else 'C'}{day:%y%m%d}EUR{_comma(abs(amount))}"

    lines = [":20:SAMPLE", f":25:{IBAN}", ":28C:1/1", f":60F:{balance(*balances[0])}"]
    for each in moves:
        way, kind = "D" if each.amount < 0 else "C", "NRTI" if each.returned else "NTRF"
        reference = f"//{each.reference}" if references else ""
        lines += [
            f":61:{each.day:%y%m%d}{way}{_comma(abs(each.amount))}{kind}NONREF{reference}",
            f":86:ΕΝΤΟΛΗ {each.words} {each.original}",
        ]
    return "\n".join([*lines, f":62F:{balance(*balances[1])}"])


def export_with_signs(moves, *, references):
    """It names its account and has no balances. Its numbers may not be the statement's."""
    rows = [
        f"Κινήσεις Λογαριασμού: {IBAN}",
        "Ημερομηνία;Αιτιολογία;Αρ. συναλλαγής;Ποσό;Πρόσημο ποσού",
    ]
    for each in moves:
        number = each.reference if references else each.reference.replace("B", "W")
        sign = "Χ" if each.amount < 0 else "Π"
        rows.append(
            f'{each.day:%d/%m/%Y};="{each.words}";{number};{_comma(abs(each.amount))};{sign}'
        )
    return "\n".join(rows)


def export_with_balances(moves, *, opening):
    """It does not name its account, and lists the newest first."""
    rows = []
    for each in moves:
        opening += each.amount
        rows.append(f"{each.day:%d/%m/%Y};{each.words};{_comma(each.amount)};{_comma(opening)}")
    return "\n".join(["ΗΜ/ΝΙΑ ΚΙΝΗΣΗΣ;ΠΕΡΙΓΡΑΦΗ;ΠΟΣΟ;ΥΠΟΛΟΙΠΟ", *reversed(rows)])


def plain_table(moves, *, references):
    """Customers' transfers only, dated the day before the bank booked them."""
    listed = [part for each in moves for part in each.parts or [each] if part.is_transfer]
    rows = [
        f"{each.text};{each.day - DAY};{each.amount};{each.reference if references else ''}"
        for each in listed
    ]
    return "\n".join(["reference;date;amount;bank_id", *rows])


def _comma(amount):
    return f"{amount:.2f}".replace(".", ",")


def _amount(amount):
    way = "DBIT" if amount < 0 else "CRDT"
    return f'<Amt Ccy="EUR">{abs(amount):.2f}</Amt><CdtDbtInd>{way}</CdtDbtInd>'


def _entry(move, references, itemised):
    details = move.parts if itemised and move.parts else [] if move.parts or move.batch else [move]
    batch = f"<Btch><PmtInfId>{move.batch}</PmtInfId></Btch>" if move.batch else ""
    fee = f'<Chrgs><Amt Ccy="EUR">{move.fee}</Amt></Chrgs>' if move.fee else ""
    named = f"<AddtlInfInd><MsgId>N{move.day}</MsgId></AddtlInfInd>" if move.parts else ""
    return f"""<Ntry>{_amount(move.amount)}<Sts>BOOK</Sts><BookgDt><Dt>{move.day}</Dt></BookgDt>
        <ValDt><Dt>{move.day}</Dt></ValDt><AcctSvcrRef>{move.reference * references}</AcctSvcrRef>
        {named}{fee}<NtryDtls>{batch}{"".join(map(_detail, details))}</NtryDtls></Ntry>"""


def _detail(move):
    returned = "<RtrInf><Rsn><Cd>AM04</Cd></Rsn></RtrInf>" if move.returned else ""
    return f"""<TxDtls><Refs><EndToEndId>{move.end_to_end}</EndToEndId>
        <InstrId>{move.original}</InstrId><MndtId>{move.mandate}</MndtId></Refs>
        <Amt Ccy="EUR">{abs(move.amount + move.fee)}</Amt>
        <RmtInf><Ustrd>{move.text}</Ustrd></RmtInf>{returned}</TxDtls>"""
