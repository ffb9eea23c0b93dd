"""The portal's writes."""

from tests.access.writes import (
    CHANGE,
    HOLDER,
    IBAN,
    READING,
    SIGNED_IN,
    Write,
    after,
    application_form,
    booked,
    contract,
    customer,
    give_notice,
    just_signed,
    no_mandate,
)
from tests.supplier import day
from tests.web.world import TODAY


def guest_access(world):
    return world.users["reader"].accesses.get()


AGREED_CHANGE = {
    "programme": "yellow-free-home",
    "guarantee": False,
    "start_date": day("2025-10-17"),
}
PORTAL = [
    Write("readings", HOLDER, contract, {**READING, "date": TODAY}),
    Write(
        "correct_reading",
        HOLDER,
        lambda world: (world.contract, world.reading),
        {**READING, "date": "2025-10-10"},
    ),
    Write("mandate", HOLDER, no_mandate, {"holder_name": "Δείγμα", "iban": IBAN, "agreed": "on"}),
    Write("revoke_mandate", HOLDER, contract),
    Write("change", HOLDER, contract, {**CHANGE, "agreed": f"{AGREED_CHANGE} 0.00"}),
    Write("leave", HOLDER, contract, {"why": "moving", "agreed": "2025-11-15 0.00"}),
    Write("withdraw", HOLDER, just_signed),
    Write("cancel_change", HOLDER, booked),
    Write("stay", HOLDER, after(give_notice, contract)),
    Write("take_back_reading", HOLDER, lambda world: (world.contract, world.reading)),
    Write("withdraw_request", HOLDER, lambda world: (world.contract, world.contract.cases.get())),
    Write("requests", HOLDER, contract, {"kind": "complaint", "text": "Sample"}),
    Write("profile", HOLDER, customer, {"email": "new@example.com", "language": "el"}),
    Write("sharing", HOLDER, customer, {"email": "guest@example.com"}),
    Write("unshare", HOLDER, lambda world: (customer(world), guest_access(world))),
    Write("give_up_access", {"reader"}, guest_access),
    Write("erase", HOLDER, customer, {"agreed": "on"}),
    Write("account", SIGNED_IN, form={"name": "App"}),
    Write("revoke_token", HOLDER, lambda world: world.users["holder"].api_tokens.get()),
    Write("apply", SIGNED_IN | {"anonymous"}, form=application_form),
]
