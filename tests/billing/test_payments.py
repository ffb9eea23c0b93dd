from decimal import Decimal

import pytest
from stdnum import iso11649

from billing.models import BankEntry, Payment
from billing.payments import recording
from billing.payments.matching import suggestions
from common.database import sum_money
from common.formats import in_fours
from tests.billing.statements import REVERSAL, camt, detail, entry, mt940


@pytest.fixture
def contract(supplier):
    contract = supplier.contract()
    supplier.run("2025-10-01")
    yield contract
    supplier.assert_books_right()


def stored():
    return [(str(each.amount), each.status) for each in Payment.objects.counted().order_by("pk")]


def test_a_payment_code_is_a_valid_25_character_reference(contract):
    assert (len(contract.payment_code), iso11649.is_valid(contract.payment_code)) == (25, True)


@pytest.mark.parametrize(
    "written",
    [
        lambda c: c.payment_code,
        lambda c: f"ΡΕΥΜΑ {in_fours(c.payment_code).lower()} 10 2025",
        lambda c: f"παροχή {c.supply_number}",
        lambda c: "7 00000001-01",
        lambda c: "λογ. Α-00000001",  # With a Greek alpha.
    ],
)
def test_a_payment_is_matched_by_code_supply_or_bill_number(supplier, contract, written):
    supplier.load("payments", camt(entry("75.13", written(contract))))
    assert supplier.balance(contract) == 0


def test_a_supply_number_means_its_latest_contract(supplier, contract):
    supplier.read(contract, "2025-10-05", 1300, "final")
    successor = supplier.contract(
        supply_number=contract.supply_number, start_date="2025-10-06", day_reading=1300
    )
    supplier.load(
        "payments", [{"reference": contract.supply_number, "date": "2025-10-10", "amount": 10}]
    )
    assert (supplier.balance(successor), successor.payment_code != contract.payment_code) == (
        -10,
        True,
    )


def test_what_names_no_one_contract_waits_with_suggestions(supplier, contract):
    other = supplier.contract()
    mistyped = contract.payment_code[:-1] + "9"
    supplier.load(
        "payments",
        camt(entry("10", mistyped), entry("20", f"{contract.payment_code} {other.payment_code}")),
    )
    assert stored() == [("10.00", "unmatched"), ("20.00", "unmatched")]
    payment = Payment.objects.earliest("pk")
    assert suggestions(payment)[0] == (contract, "Its payment code differs by one slip")
    recording.match(payment, contract)
    assert supplier.balance(contract) == Decimal("65.13")


def test_money_on_the_wrong_contract_goes_back_to_the_queue(supplier, contract):
    waiting = recording.unmatch(supplier.pay(contract, "2025-10-10", 10))
    assert (waiting.status, supplier.balance(contract)) == ("unmatched", Decimal("75.13"))


@pytest.mark.parametrize("with_reference", [True, False])
def test_overlapping_statements_count_once_and_a_real_second_payment_counts(
    supplier, contract, with_reference
):
    first, second = (
        entry("10", contract.payment_code, ref=ref * with_reference)
        for ref in ("BANK0001", "BANK0002")
    )
    for file in (camt(first), camt(first, kind="Ntfctn"), camt(first, second), camt(first, second)):
        supplier.load("payments", file)
    assert stored() == [("10.00", "matched")] * 2


def test_a_reused_reference_on_another_day_is_another_payment(supplier, contract):
    for on in ("2025-10-10", "2025-10-11"):
        supplier.load("payments", camt(entry("10", contract.payment_code, ref="1", on=on)))
    assert len(stored()) == 2


def test_identical_rows_of_a_table_are_told_apart_by_their_count(supplier, contract):
    row = {"reference": contract.payment_code, "date": "2025-10-10", "amount": 10}
    for rows in ([row], [row, row], [row, row | {"reference": in_fours(contract.payment_code)}]):
        supplier.load("payments", rows)
    assert len(stored()) == 2


def test_one_payment_in_a_table_a_camt_and_an_mt940_counts_once(supplier, contract):
    code = contract.payment_code
    supplier.load(
        "payments", [{"reference": code, "date": "2025-10-10", "amount": 10, "bank_id": "BANK0001"}]
    )
    supplier.load("payments", camt(entry("10", code, ref="BANK0001")))
    supplier.load("payments", mt940(":61:2510101010C10,00NTRFNONREF//BANK0001", f":86:{code}"))
    assert stored() == [("10.00", "matched")]


def test_a_bank_reference_cannot_be_used_for_a_different_payment(supplier, contract):
    row = {"reference": contract.payment_code, "date": "2025-10-10", "amount": 10, "bank_id": "B1"}
    supplier.load("payments", [row])
    assert (
        "belongs to another payment"
        in supplier.attempt("payments", [row | {"amount": 11}]).problems[0].cause
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_notification_itemises_the_statements_batch_in_either_order(supplier, contract, order):
    parts = detail("10", contract.payment_code, ref="PART0001") + detail(
        "20", "unknown", ref="PART0002"
    )
    files = [
        camt(entry("30", ref="BATCH001", details="")),
        camt(entry("30", ref="BATCH001", details=parts), kind="Ntfctn"),
    ]
    for file in files[::order] * 2:
        supplier.load("payments", file)
    assert stored() == [("10.00", "matched"), ("20.00", "unmatched")]


def test_a_batch_whose_parts_do_not_add_up_waits_whole(supplier, contract):
    supplier.load(
        "payments", camt(entry("35", details=detail("10", contract.payment_code) + detail("20")))
    )
    assert stored() == [("35.00", "unmatched")]


def test_a_return_reverses_its_payment_once(supplier, contract):
    code = contract.payment_code
    supplier.load("payments", camt(entry("10", code, ref="IN000001")))
    for _ in range(2):
        supplier.load(
            "payments", camt(entry("-10", code, ref="BACK0001", on="2025-10-13", extra=REVERSAL))
        )
    assert stored() == [("10.00", "reversed"), ("-10.00", "reversed")]


def test_a_return_without_its_payment_waits_and_can_be_matched_later(supplier, contract):
    supplier.load(
        "payments", camt(entry("-10", contract.payment_code, on="2025-10-13", extra=REVERSAL))
    )
    assert stored() == [("-10.00", "unmatched")]
    supplier.pay(contract, "2025-10-10", 10)
    recording.match(Payment.objects.get(status="unmatched"), contract)
    assert supplier.balance(contract) == Decimal("75.13")


def test_outgoing_and_pending_entries_are_listed_and_ignored(supplier, contract):
    pending = {"ref": "BANK0001", "text": contract.payment_code}
    supplier.load("payments", camt(entry("-500", "Rent"), entry("10", status="PDNG", **pending)))
    assert (stored(), sorted(BankEntry.objects.values_list("state", flat=True))) == (
        [],
        ["not_booked", "outgoing"],
    )
    supplier.load("payments", camt(entry("10", **pending)))
    assert stored() == [("10.00", "matched")]


def test_a_statement_saved_again_with_padded_lines_counts_once(supplier, contract):
    lines = [":61:2510101010C10,NTRFNONREF", f":86:{contract.payment_code} ΛΟΓΑ", "ΡΙΑΣΜΟΣ"]
    supplier.load("payments", mt940(*lines))
    supplier.load("payments", mt940(*(f"{line}  " for line in lines)))
    assert stored() == [("10.00", "matched")]


def test_mt940_finds_a_code_across_lines_and_reads_a_reversal(supplier, contract):
    code = contract.payment_code
    lines = [
        ":61:2510101010C10,NTRFNONREF",
        f":86:ΠΛΗΡΩΜΗ {code[:9]}",
        code[9:],
        ":61:2510131013RC10,NRTINONREF",
        f":86:{code}",
    ]
    supplier.load("payments", mt940(*lines).encode("cp1253"))
    assert stored() == [("10.00", "reversed"), ("-10.00", "reversed")]


@pytest.mark.parametrize(
    "file",
    [
        camt(entry("10"), entry("5").replace("EUR", "SEK")),
        mt940(":61:251010C10,NTRFNONREF", currency="SEK"),
    ],
)
def test_another_currency_is_refused_by_name(supplier, file):
    assert "SEK" in supplier.attempt("payments", file).problems[0].cause
    assert stored() == []


@pytest.mark.parametrize(
    ("name", "credits", "debits", "received"),
    [
        ("camt/iso20022js/nordea.xml", "10100.50", "1500.50", "10100.50"),
        ("camt/iso20022js/abn-amro.xml", "28.00", "928.00", "28.00"),
        ("camt/moov/FI_camt_053_sample.xml.xml", "23075.00", "9430.17", "23075.00"),
        # One credit of 100.00 is only for information: it was never booked.
        ("camt/moov/FI_camt_054_sample.xml.xml", "5600.00", "5230.05", "5500.00"),
        (
            "camt/jbank/camt_054_credit_notoification_example_finland.xml",
            "7048.00",
            "0.00",
            "7048.00",
        ),
        ("mt940/with_binary_character.sta", "14215.30", "193282.05", "14215.30"),
    ],
)
def test_real_bank_files_give_their_sums_however_often_they_are_imported(
    supplier, shared, name, credits, debits, received
):
    for _ in range(2):
        report = supplier.load("payments", (shared / "data/bank" / name).read_bytes())
    assert report.notes[0] == f"The file has credits of {credits} and debits of {debits}."
    assert str(sum_money(Payment.objects.counted().filter(amount__gt=0))) == received
    supplier.assert_books_right()


def test_a_real_statement_and_its_notification_overlap(supplier, shared):
    for number in ("053", "054"):
        supplier.load(
            "payments",
            (shared / f"data/bank/camt/moov/FI_camt_{number}_sample.xml.xml").read_bytes(),
        )
    assert str(sum_money(Payment.objects.counted())) == "23075.00"


def test_every_real_mt940_entry_is_read(supplier, shared):
    content = (shared / "data/bank/mt940/sepa_mt9401.sta").read_bytes()
    supplier.load("payments", content)
    assert BankEntry.objects.count() == content.count(b"\n:61:")
    assert Payment.objects.filter(amount=Decimal("-204.88")).count() == 2


def test_real_files_of_every_camt_version_are_read_or_refused_with_a_cause(supplier, shared):
    causes = {}
    for path in (shared / "data/bank/camt/genkgo").glob("*.xml"):
        report = supplier.attempt("payments", path.read_bytes(), dry_run=True)
        causes[path.name] = report.problems[0].cause if report.problems else ""
        if b'Ccy="SEK"' in path.read_bytes().partition(b"<Ntry>")[2][:200]:
            assert "SEK" in causes[path.name]
    assert [
        causes[f"camt053.{version}.xml"]
        for version in ("v2.minimal", "v3", "v4", "v8", "v2.five.decimals")
    ] == [""] * 5
    assert causes["camt053.v2.wrong.xml"]


@pytest.mark.parametrize(
    "twins",
    [
        lambda a, b: [
            entry("10", details=detail("10", a, ref=ref)) for ref in ("TX000001", "TX000002")
        ],
        lambda a, b: [entry("10", code, ref="1") for code in (a, b)],
        lambda a, b: [entry("10", code, ref="SAME00001") for code in (a, b)],
        lambda a, b: [
            entry("10", ref=f"BANK000{n}", details=detail("10", a, ref="SEPA-INST")) for n in (1, 2)
        ],
    ],
)
def test_like_payments_in_separate_files_are_never_taken_for_one(supplier, contract, twins):
    for each in twins(contract.payment_code, supplier.contract().payment_code) * 2:
        supplier.load("payments", camt(each))
    assert stored() == [("10.00", "matched")] * 2


def test_a_notification_without_a_reference_is_recognised_on_the_statement(supplier, contract):
    for ref in ("", "BANK0001"):
        supplier.load("payments", camt(entry("10", contract.payment_code, ref=ref)))
    assert len(stored()) == 1


def test_a_bank_id_is_the_same_without_its_leading_zeros(supplier, contract):
    for bank_id in ("000123", "123"):
        supplier.load(
            "payments",
            [
                {
                    "reference": contract.payment_code,
                    "date": "2025-10-10",
                    "amount": 10,
                    "bank_id": bank_id,
                }
            ],
        )
    assert len(stored()) == 1


@pytest.mark.parametrize("between", ["\x03\r\n\x01", "\r\n\ufeff", "}{1:F01}{4: "])
def test_every_statement_of_a_joined_mt940_is_read_and_a_repeated_one_once(
    supplier, contract, between
):
    first, second = (
        mt940(f":61:251010C{n},NTRFNONREF", f":86:166?20{contract.supply_number}?30BANK")
        for n in (1, 2)
    )
    supplier.load("payments", between.join([first, second, first]))
    assert stored() == [("1.00", "matched"), ("2.00", "matched")]


def test_an_mt940_that_was_cut_short_is_refused(supplier):
    assert (
        "cut short"
        in supplier.attempt("payments", mt940(":61:251010C1,NTRFNONREF").partition(":62F")[0])
        .problems[0]
        .cause
    )


def test_a_batch_with_only_one_of_its_details_is_not_given_to_that_payer(supplier, contract):
    supplier.load(
        "payments",
        camt(
            entry(
                "30",
                details="<Btch><NbOfTxs>2</NbOfTxs></Btch>" + detail("10", contract.payment_code),
            )
        ),
    )
    assert stored() == [("30.00", "unmatched")]


def test_the_banks_fee_is_not_the_customers(supplier, contract):
    fee = '<Chrgs><Rcrd><Amt Ccy="EUR">0.50</Amt></Rcrd></Chrgs>'
    supplier.load(
        "payments", camt(entry("9.50", extra=fee, details=detail("10", contract.payment_code)))
    )
    assert stored() == [("10.00", "matched")]


def test_returns_that_a_notification_itemises_later_are_reversed(supplier, contract):
    for amount in (10, 20):
        supplier.pay(contract, "2025-10-02", amount)
    returns = detail("10", contract.payment_code) + detail("20", contract.payment_code)
    for details, extra in (("", ""), (returns, REVERSAL), (returns, REVERSAL)):
        supplier.load("payments", camt(entry("-30", ref="BATCH001", details=details, extra=extra)))
    assert (supplier.balance(contract), len(stored())) == (Decimal("75.13"), 4)
