from billing.models.accounts import DepositReview, LedgerEntry, PendingCharge
from billing.models.bills import (
    Bill,
    BillCounter,
    BillRun,
    Checkpoint,
    Delivery,
    Hold,
    PreviewedBill,
    PrintBatch,
    Release,
    RunBatch,
)
from billing.models.collections import CollectionStep, InstalmentPlan, LegalCase, OverdueTotal, Stay
from billing.models.disputes import Case, Correction, CorrectionScope, Restatement, TouchedContract
from billing.models.jobs import JobRun, Lease
from billing.models.payments import BankEntry, Debit, DebitFile, Mandate, Payment
from billing.models.simulations import Simulation

__all__ = [
    "BankEntry",
    "Bill",
    "BillCounter",
    "BillRun",
    "Case",
    "Checkpoint",
    "CollectionStep",
    "Correction",
    "CorrectionScope",
    "Debit",
    "DebitFile",
    "Delivery",
    "DepositReview",
    "Hold",
    "InstalmentPlan",
    "JobRun",
    "Lease",
    "LedgerEntry",
    "LegalCase",
    "Mandate",
    "OverdueTotal",
    "Payment",
    "PendingCharge",
    "PreviewedBill",
    "PrintBatch",
    "Release",
    "Restatement",
    "RunBatch",
    "Simulation",
    "Stay",
    "TouchedContract",
]
