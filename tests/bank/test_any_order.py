"""The simulated world's bank alone, so that many more of its histories can be tried."""

import os
from collections import Counter
from random import Random

import pytest

from billing.accounting.verify import verify
from billing.payments.bank import judging, placing
from common.periods import DAY
from tests.billing.test_properties import undone
from tests.facts.bank import FATES, Bank
from tests.facts.office import Office
from tests.facts.truth import FIRST_DAY

FIRST_SEED = int(os.environ.get("REVMA_TEST_SEED", 1))


def live_one_history(contracts, seed):
    office = Office(FIRST_DAY)
    bank = Bank(office, Random(seed))
    for contract in contracts[1:]:
        bank.offer_mandate(contract)
    for _month in range(4):
        for days in (16, 15):
            office.today += days * DAY
            office.run()
            bank.live()
    bank.close()
    for contract in contracts:
        bank.check(contract)
    assert verify() == []
    return bank.seen


def live(supplier, histories):
    contracts, seen = [supplier.contract() for _ in range(4)], Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + histories):
        print("seed", seed)
        with undone():
            seen += live_one_history(contracts, seed)
    return seen


@pytest.mark.long
def test_each_customer_ends_with_exactly_what_they_paid(supplier):
    seen = live(supplier, int(os.environ.get("REVMA_TEST_HISTORIES", 5)))
    print(dict(seen))
    assert min(seen[each] for each in (*FATES, "doubts decided", "debits as a sum")) > 0


@pytest.mark.long
@pytest.mark.once
@pytest.mark.parametrize("seed", [108, 122])
def test_a_sum_that_comes_in_many_forms_counts_once(supplier, seed):
    assert live_one_history([supplier.contract() for _ in range(4)], seed)["sum"] > 1


@pytest.mark.long
@pytest.mark.once
@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (judging, "_on_one_account", lambda *_: judging.Verdict.OTHER),
        (placing.Placing, "_take_as_ours", lambda *_, **__: False),
    ],
    ids=["another format is new money", "our own debit is new money"],
)
def test_the_bank_notices_a_fault_that_is_put_back(supplier, monkeypatch, owner, name, fault):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError):
        live(supplier, 10)
