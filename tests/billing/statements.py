"""Builds small bank files."""


def entry(amount, text="", *, ref="", on="2025-10-10", extra="", details=None, status="BOOK"):
    direction, size = ("DBIT", str(amount)[1:]) if str(amount).startswith("-") else ("CRDT", amount)
    details = detail(size, text) if details is None else details
    return f"""<Ntry><Amt Ccy="EUR">{size}</Amt><CdtDbtInd>{direction}</CdtDbtInd>{extra}
        <Sts>{status}</Sts><BookgDt><Dt>{on}</Dt></BookgDt><ValDt><Dt>{on}</Dt></ValDt>
        <AcctSvcrRef>{ref}</AcctSvcrRef><NtryDtls>{details}</NtryDtls></Ntry>"""


def detail(amount, text="", *, ref="", end_to_end="NOTPROVIDED", payer=""):
    return f"""<TxDtls>
        <Refs><AcctSvcrRef>{ref}</AcctSvcrRef><EndToEndId>{end_to_end}</EndToEndId></Refs>
        <Amt Ccy="EUR">{amount}</Amt><RltdPties><Dbtr><Nm>{payer}</Nm></Dbtr></RltdPties>
        <RmtInf><Ustrd>{text}</Ustrd></RmtInf></TxDtls>"""


def camt(*entries, kind="Stmt"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
        <Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmr><{kind}>
        <Acct><Id><IBAN>GR1601101250000000012300695</IBAN></Id></Acct>{"".join(entries)}
        </{kind}></BkToCstmr></Document>"""


def mt940(*lines, currency="EUR"):
    opening, closing = f":60F:C251009{currency}0,00", f":62F:C251010{currency}0,00"
    return "\r\n".join(
        [":20:SAMPLE", ":25:GR1601101250000000012300695", ":28C:1/1", opening, *lines, closing, "-"]
    )


def pain002(inner):
    return (
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.10"><CstmrPmtStsRpt>'
        f"{inner}</CstmrPmtStsRpt></Document>"
    )


REVERSAL = "<RvslInd>true</RvslInd>"
