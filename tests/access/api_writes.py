"""The API's writes."""

from billing import models as billing
from tests.access.writes import (
    AGENT,
    BILLING,
    CHANGE,
    FINANCE,
    HOLDER,
    IBAN,
    MOVED,
    READING,
    REAL_PROGRAMME,
    Write,
    after,
    awaiting,
    booked,
    cancelled,
    certified,
    contract,
    ended,
    first,
    give_notice,
    in_arrears,
    in_breach,
    in_credit,
    just_signed,
    no_mandate,
    on_blue,
    order,
    other,
    payment,
    reading,
    ready_correction,
    sibling,
    unmatched,
    unusual,
    waiting_reading,
    with_charge,
    with_plan,
)
from tests.supplier import day, tax_id
from tests.web.world import TODAY


def of_contract(**form):
    return lambda world: {"contract": world.contract.pk, **form}


def new_payment(method, date=TODAY):
    return of_contract(amount="5.00", method=method, date=str(date))


API = [
    Write("contracts-change-programme", AGENT | HOLDER, contract, {**CHANGE, "exit_fee": "0"}),
    Write("contracts-notice", AGENT | HOLDER, contract, {"exit_fee": "0"}),
    Write("contracts-withdraw", AGENT | HOLDER, just_signed),
    Write("contracts-mandate", HOLDER, no_mandate, {"holder_name": "Δείγμα", "iban": IBAN}),
    Write("contracts-mandate", AGENT | FINANCE | HOLDER, contract, method="delete"),
    Write(
        "contracts-transfer-debt",
        FINANCE,
        after(sibling, contract),
        lambda world: {"amount": "1.00", "target": world.sibling.pk},
    ),
    Write("contracts-instalment-plan", FINANCE, in_arrears, {"count": 2, "first_date": str(TODAY)}),
    Write("readings-list", AGENT | BILLING | HOLDER, form=of_contract(**READING, date=str(TODAY))),
    *(
        Write(
            "readings-list", AGENT | BILLING, form=of_contract(**READING, date=str(TODAY), kind=k)
        )
        for k in ("certified", "final")
    ),
    Write(
        "readings-correct",
        BILLING,
        certified,
        {"day_reading": 3390, "night_reading": 1100, "reason": "Sample"},
    ),
    Write("payments-list", AGENT | FINANCE, form=new_payment("cash")),
    Write("payments-list", AGENT | FINANCE, form=new_payment("card")),
    Write("payments-list", FINANCE, form=new_payment("bank")),
    Write("payments-list", FINANCE, form=new_payment("cash", day("2025-09-01"))),
    Write("payments-refund", FINANCE, in_credit, of_contract(amount="1.00")),
    Write("payments-reverse", FINANCE, payment),
    Write("payments-match", FINANCE, unmatched, of_contract()),
    Write("requests-list", AGENT | HOLDER, form=of_contract(kind="complaint", text="Sample")),
    Write("corrections-apply", BILLING, ready_correction, {"remedy": "reissue"}),
    Write("corrections-reopen", BILLING, ready_correction),
    Write("contracts-cancel-change", AGENT | HOLDER, booked),
    Write("contracts-cancel-notice", AGENT | HOLDER, after(give_notice, contract)),
    Write("contracts-cancel", AGENT, awaiting),
    Write("contracts-reinstate", AGENT, cancelled),
    Write("contracts-cure-breach", AGENT, in_breach),
    Write("contracts-undo-start", AGENT | BILLING, contract),
    Write("contracts-undo-change", AGENT | BILLING, booked),
    Write("contracts-move-start", AGENT | BILLING, other, MOVED),
    Write("contracts-move-end", AGENT | BILLING, ended, MOVED),
    Write(
        "contracts-exchange-meter",
        AGENT | BILLING,
        contract,
        {"day": str(TODAY), "closing": READING, "opening": {"day_reading": 0}},
    ),
    Write("contracts-correct-programme", AGENT | BILLING, contract, REAL_PROGRAMME),
    Write("contracts-correct-holder", AGENT, other, {"tax_id": tax_id(66)}),
    Write(
        "contracts-figures",
        AGENT | BILLING,
        contract,
        {"from_date": None, "figures": {"kva": "12"}},
    ),
    Write(
        "contracts-waive-exit-fee", BILLING | FINANCE, on_blue(waived=False), {"day": str(TODAY)}
    ),
    Write(
        "contracts-adjust",
        BILLING | FINANCE,
        contract,
        {"amount": "5.00", "credit": True, "reason": "Sample"},
    ),
    Write(
        "contracts-cancel-charge",
        BILLING | FINANCE,
        with_charge,
        lambda world: {"charge": world.charge.pk},
    ),
    Write("contracts-cancel-plan", FINANCE, with_plan),
    Write("contracts-release-bill", BILLING, after(unusual, contract)),
    Write("readings-take-back", AGENT | BILLING | HOLDER, reading),
    Write("readings-take-back", BILLING, certified),
    Write("readings-decide", AGENT | BILLING, waiting_reading, {"accept": True}),
    Write("payments-unmatch", FINANCE, first(billing.Payment)),
    Write("requests-withdraw", AGENT | HOLDER, first(billing.Case)),
    Write("collection-steps-withdraw", FINANCE, order),
]
