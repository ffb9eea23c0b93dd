"""The writes that concern notes, and looking at the portal as a customer."""

from customers.models import Note
from tests.access.writes import AGENT, BILLING, FINANCE, Write, contract, first
from tests.web.world import TODAY

CLERKS = AGENT | BILLING | FINANCE

BACK_OFFICE = [
    Write("customers_contract_add_note", CLERKS, contract, {"text": "Δείγμα"}),
    Write("customers_contract_view_as", AGENT, contract, {"reason": "Δείγμα"}),
    Write("customers_note_edit", CLERKS, first(Note), {"text": "Δείγμα"}),
    Write("customers_note_finish", CLERKS, first(Note)),
    Write("customers_note_reopen", CLERKS, first(Note, done_date=TODAY)),
    Write("customers_note_remove", CLERKS, first(Note)),
    Write(
        "customers_note_hand_over",
        CLERKS,
        first(Note),
        lambda world: {"owner": world.users["finance"].pk},
    ),
]
