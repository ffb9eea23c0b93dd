from billing.models.accounts import DepositReview, LedgerEntry, PendingCharge
from billing.models.bank import BankAccount, BankLine, BankStatement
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
from billing.models.online import OnlineOrder
from billing.models.papers import BillTexts, OperatorOrder, OrderTable, Remittance
from billing.models.payments import BankEntry, Debit, DebitFile, DebitNotice, Mandate, Payment
from billing.models.refunds import Refund, RefundFile
from billing.models.simulations import Simulation
from billing.models.takeover import ImportedBill, ParallelRun, RefusedBill, TakeOver
from billing.models.tax import TaxChannel, TaxDocument, TaxExchange, TaxGroup

__all__ = [
    "BankAccount",
    "BankEntry",
    "BankLine",
    "BankStatement",
    "Bill",
    "BillCounter",
    "BillRun",
    "BillTexts",
    "Case",
    "Checkpoint",
    "CollectionStep",
    "Correction",
    "CorrectionScope",
    "Debit",
    "DebitFile",
    "DebitNotice",
    "Delivery",
    "DepositReview",
    "Hold",
    "ImportedBill",
    "InstalmentPlan",
    "JobRun",
    "Lease",
    "LedgerEntry",
    "LegalCase",
    "Mandate",
    "OnlineOrder",
    "OperatorOrder",
    "OrderTable",
    "OverdueTotal",
    "ParallelRun",
    "Payment",
    "PendingCharge",
    "PreviewedBill",
    "PrintBatch",
    "Refund",
    "RefundFile",
    "RefusedBill",
    "Release",
    "Remittance",
    "Restatement",
    "RunBatch",
    "Simulation",
    "Stay",
    "TakeOver",
    "TaxChannel",
    "TaxDocument",
    "TaxExchange",
    "TaxGroup",
    "TouchedContract",
]
