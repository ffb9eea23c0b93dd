from decimal import Decimal

import pytest
import xmlschema

from billing.collections.arrangements import agree_plan
from billing.models import Debit, Payment
from billing.payments.direct_debit import prepare_file, revoke_mandate, sign_mandate
from tests.billing.statements import REVERSAL, camt, detail, entry, mt940, pain002
from tests.supplier import amounts, day

IBAN = "GR9608100010000001234567890"


@pytest.fixture
def contract(supplier):
    contract = supplier.contract()
    sign_mandate(contract, holder_name="Δείγμα <Πελάτη> & Σία", iban=IBAN, today=day("2025-09-05"))
    supplier.run("2025-10-01")
    yield contract
    supplier.assert_books_right()


@pytest.fixture
def debit(contract):
    return prepare_file(today=day("2025-10-14")).debits.get()


def discount(supplier, contract, on):
    return amounts(supplier.bill(contract, on)).get("punctuality_discount")


def test_a_bill_is_collected_once_and_in_time_for_its_discount(supplier, contract):
    assert prepare_file(today=day("2025-10-13")) is None
    payment = prepare_file(today=day("2025-10-14")).debits.get().payment
    assert (str(payment.date), str(payment.amount)) == (
        "2025-10-17",
        "75.13",
    )  # Due on Tuesday the 21st.
    assert prepare_file(today=day("2025-10-15")) is None
    assert discount(supplier, contract, "2025-11-01") == "-2.46"


def test_only_what_is_unpaid_is_collected_and_only_with_a_mandate(supplier, contract):
    supplier.pay(contract, "2025-10-05", "70")
    assert str(prepare_file(today=day("2025-10-14")).total) == "5.13"
    supplier.run("2025-11-01")
    revoke_mandate(contract, today=day("2025-11-02"))
    assert prepare_file(today=day("2025-11-18")) is None


@pytest.mark.parametrize("version", ["pain.008.001.02", "pain.008.001.08"])
def test_the_file_passes_the_schema(contract, shared, settings, version):
    settings.REVMA_DEBIT_SCHEMA = version
    xml = prepare_file(today=day("2025-10-14")).xml
    xmlschema.validate(xml, str(shared / f"data/bank/xsd/{version}.xsd"))
    assert IBAN in xml


@pytest.mark.parametrize(
    "rejection",
    [
        lambda d: (
            f"<OrgnlGrpInfAndSts><OrgnlMsgId>{d.file.message_id}</OrgnlMsgId><GrpSts>RJCT</GrpSts></OrgnlGrpInfAndSts>"
        ),
        lambda d: (
            f"<OrgnlPmtInfAndSts><OrgnlPmtInfId>{d.batch_id}</OrgnlPmtInfId><PmtInfSts>RJCT</PmtInfSts></OrgnlPmtInfAndSts>"
        ),
        lambda d: (
            f"<OrgnlPmtInfAndSts><TxInfAndSts><OrgnlEndToEndId>{d.payment.end_to_end_id}</OrgnlEndToEndId><TxSts>RJCT</TxSts></TxInfAndSts></OrgnlPmtInfAndSts>"
        ),
    ],
)
def test_a_rejected_file_batch_or_payment_reopens_the_bill(supplier, contract, debit, rejection):
    for _ in range(2):
        supplier.load("payments", pain002(rejection(debit)), today=day("2025-10-16"))
    assert supplier.balance(contract) == Decimal("75.13")
    assert contract.notices.filter(kind="debit_rejected").count() == 1
    assert discount(supplier, contract, "2025-11-01") is None


def test_real_rejections_of_other_peoples_files_change_nothing(supplier, contract, debit, shared):
    for path in (shared / "data/bank/pain").glob("*.xml"):
        assert set(supplier.load("payments", path.read_bytes()).counts) == {
            "rejections of unknown debits"
        }
    assert supplier.balance(contract) == 0


@pytest.mark.parametrize("itemised", [True, False])
def test_the_statement_confirms_a_collection_without_paying_it_twice(
    supplier, contract, debit, itemised
):
    details = (
        detail("75.13", contract.payment_code, end_to_end=debit.payment.end_to_end_id) * itemised
    )
    supplier.load(
        "payments", camt(entry("75.13", ref="DD000001", on="2025-10-17", details=details))
    )
    assert (Payment.objects.count(), Debit.objects.get().on_statement) == (1, True)


def test_a_transfer_of_the_same_amount_is_not_taken_for_the_collection(supplier, contract, debit):
    supplier.load("payments", camt(entry("75.13", contract.payment_code, on="2025-10-17")))
    assert supplier.balance(contract) == Decimal("-75.13")


def test_a_later_return_takes_the_discount_back(supplier, contract, debit):
    assert discount(supplier, contract, "2025-11-01") == "-2.46"
    returned = detail("75.13", end_to_end=debit.payment.end_to_end_id)
    supplier.load(
        "payments", camt(entry("-75.13", on="2025-11-10", extra=REVERSAL, details=returned))
    )
    assert discount(supplier, contract, "2025-12-01") == "2.46"


def test_a_collection_and_its_return_are_known_wherever_the_bank_puts_their_id(
    supplier, contract, debit
):
    name = debit.payment.end_to_end_id
    supplier.load(
        "payments", mt940(":61:251017C75,13NDDTNONREF", f":86:171?20EREF+{name[:9]}?21{name[9:]}")
    )
    assert supplier.balance(contract) == 0
    supplier.load("payments", mt940(f":61:251024D75,13NDDT{name}"))
    assert supplier.balance(contract) == Decimal("75.13")


def test_debt_under_an_instalment_plan_is_not_collected(supplier, contract):
    agree_plan(contract, count=3, first_date=day("2025-11-20"), today=day("2025-10-25"))
    assert prepare_file(today=day("2025-10-27")) is None
    following = supplier.bill(contract, "2025-11-01")
    assert prepare_file(today=day("2025-11-14")).total == following.total
