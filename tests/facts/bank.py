"""A bank that knows what each customer really paid, and tells Revma late and in many ways."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from itertools import count

from billing.accounting.reconciliation import Finding, reconcile
from billing.models import BankLine, Debit, Payment
from billing.payments import recording
from billing.payments.bank import deciding
from billing.payments.direct_debit import prepare_file, reject, sign_mandate
from common.database import sum_money
from common.periods import DAY
from common.refusals import Refusal
from customers.models import Contract, Notice
from tests.billing.statements import pain002
from tests.facts import bank_files
from tests.facts.bank_files import Move

OPENING = Decimal(5000)
FATES = ["on time", "late", "rejected", "in and out", "cancelled", "cancelled but collected"]
FATES += ["returned", "returned with a fee", "returned by mandate", "uploaded twice", "retried"]
FORMATS = ["camt", "notification", "mt940", "signs", "balances", "table"]


class Bank:
    def __init__(self, office, chance):
        self.office, self.chance = office, chance
        self.first_day = self.closed_until = office.today - DAY
        self.moves, self.post = [], []
        self.paid, self.seen = Counter(), Counter()
        self.numbers, self.cents = count(10_000_001), count(1)
        # One bank keeps its habits: a table has its numbers in every file, or in none.
        self.table_has_ids, self.export_has_ids = chance.random() < 0.5, chance.random() < 0.5
        self.formats = chance.sample(FORMATS, chance.randint(2, 6))

    def live(self):
        """Let the days up to today pass, and deliver some of what is in the post."""
        self._take_debits()
        while self.closed_until < self.office.today - DAY:
            self.closed_until = min(
                self.closed_until + self.chance.randint(1, 20) * DAY, self.office.today - DAY
            )
            self._customers_pay(self.closed_until)
            self._write_files()
        self.chance.shuffle(self.post)
        for _ in range(self.chance.randint(0, len(self.post))):
            self._deliver(self.post.pop())
        if self.chance.random() < 0.3:
            self._decide_doubts(all_is_known=False)

    def offer_mandate(self, contract):
        iban = "GR9608100010000001234567890"
        sign_mandate(contract, holder_name="Δείγμα", iban=iban, today=self.office.today)

    def close(self):
        """Everything arrives. Then nothing may be booked twice, and nothing be out of sight."""
        self.closed_until = max([self.closed_until, *(each.day for each in self.moves)])
        self.office.today = max(self.office.today, self.closed_until + DAY)
        self._write(self.chance.choice(["camt", "mt940"]), self.first_day, self.closed_until)
        for day in {each.day for each in self.moves if each.parts}:
            self._write("notification", day, day)
        # Only this format says what the bank kept of a customer's transfer.
        self.post += [
            bank_files.camt([each], name=each.reference)
            for each in self.moves
            if each.fee and each.amount > 0
        ]
        self.chance.shuffle(self.post)
        while self.post:
            self._deliver(self.post.pop())
        self._decide_doubts(all_is_known=True)
        self._match_returns()
        assert list(Payment.objects.filter(status="unmatched")) == []
        assert list(Payment.objects.filter(awaited=True)) == []
        for found in reconcile():
            assert found.differences == []
            if found.account.number:
                assert (found.gaps, {each.finding for each in found.days}) == ([], {Finding.AGREES})

    def check(self, contract, *, otherwise_paid=0):
        own = contract.payments.exclude(method__in=("write_off", "recovery"))
        assert sum_money(own) == self.paid[contract.pk] + otherwise_paid

    def _move(self, day, amount, contract=None, **more):
        move = Move(day, amount, f"B{next(self.numbers)}", **more)
        if contract:
            self.paid[contract.pk] += amount + move.fee
        return move

    def _new_amount(self):
        """Amounts are alike only where that is meant, so that staff can tell them apart."""
        return 3 + Decimal(next(self.cents) * 7) / 100

    def _transfer(self, day, contract, amount, **more):
        return self._move(
            day, amount, contract, text=contract.payment_code, is_transfer=True, **more
        )

    def _customers_pay(self, day):
        contracts = list(Contract.objects.order_by("pk"))
        for _ in range(self.chance.randint(1, 3)):
            contract, amount = self.chance.choice(contracts), self._new_amount()
            kind = self.chance.choice(
                ["once", "twice", "two alike", "sum", "returned", "fee", "rent"]
            )
            self.seen[kind] += 1
            if kind == "rent":
                self.moves.append(self._move(day, -amount, text="ΕΝΟΙΚΙΟ"))
            elif kind == "sum":
                if not any(each.parts and each.day == day for each in self.moves):
                    parts = [
                        self._transfer(day, each, amount + n * 20)
                        for n, each in enumerate((contract, contracts[0]))
                    ]
                    self.moves.append(self._move(day, 2 * amount + 20, text="ΔΙΑΣ", parts=parts))
            elif kind == "fee":
                net = {"text": contract.payment_code, "fee": Decimal("0.50")}
                self.moves.append(self._move(day, amount, contract, **net))
            else:
                self.moves.append(first := self._transfer(day, contract, amount))
                if kind in ("twice", "two alike"):
                    self.moves.append(
                        self._transfer(day, contract if kind == "twice" else contracts[0], amount)
                    )
                if kind == "returned":
                    back = {
                        "text": contract.payment_code,
                        "returned": True,
                        "original": first.reference,
                    }
                    self.moves.append(self._move(day + 8 * DAY, -amount, contract, **back))

    def _take_debits(self):
        Notice.objects.filter(sent_date=None).update(state="sent", sent_date=self.office.today)
        if not (file := prepare_file(today=self.office.today)):
            return
        debits = list(file.debits.select_related("payment__contract", "mandate"))
        if len({each.batch_id for each in debits}) == 1 and self.chance.random() < 0.35:
            self._collect_as_one_sum(debits)
            return
        for debit in debits:
            self.seen[fate := self.chance.choice(FATES)] += 1
            self._collect(debit, fate)

    def _collect_as_one_sum(self, debits):
        self.seen["debits as a sum"] += 1
        if len(debits) > 1 and self.chance.random() < 0.5:
            self._collect(debits.pop(), "rejected")
        for each in debits:
            self.paid[each.payment.contract_id] += each.payment.amount
        batch = debits[0].batch_id * (self.chance.random() < 0.5)
        amount = sum(each.payment.amount for each in debits)
        self.moves.append(self._move(debits[0].payment.date, amount, text="ΠΑΓΙΕΣ", batch=batch))

    def _collect(self, debit, fate):
        claim = debit.payment
        day, name = (
            claim.date + (11 * DAY if fate in ("late", "retried") else 0 * DAY),
            claim.end_to_end_id,
        )
        if fate in ("rejected", "in and out", "retried"):
            self.post.append(
                pain002(
                    f"<OrgnlPmtInfAndSts><TxInfAndSts><OrgnlEndToEndId>{name}</OrgnlEndToEndId>"
                    "<TxSts>RJCT</TxSts></TxInfAndSts></OrgnlPmtInfAndSts>"
                )
            )
        elif fate == "uploaded twice":
            self.post.append(
                pain002(
                    f"<OrgnlGrpInfAndSts><OrgnlMsgId>{debit.file.message_id}</OrgnlMsgId>"
                    "<GrpSts>RJCT</GrpSts><StsRsnInf><Rsn><Cd>DU01</Cd></Rsn></StsRsnInf></OrgnlGrpInfAndSts>"
                )
            )
        elif fate.startswith("cancelled"):
            reject([debit], today=self.office.today)
        if fate not in ("rejected", "cancelled"):
            self.moves.append(self._move(day, claim.amount, claim.contract, end_to_end=name))
        if fate.startswith("returned") or fate == "in and out":
            fee = Decimal(3 if fate == "returned with a fee" and claim.amount >= 3 else 0)
            named = (
                {"mandate": debit.mandate.reference} if "mandate" in fate else {"end_to_end": name}
            )
            day += 0 * DAY if fate == "in and out" else 9 * DAY
            self.moves.append(
                self._move(
                    day, -claim.amount - fee, claim.contract, returned=True, fee=fee, **named
                )
            )

    def _write_files(self):
        days = sorted({each.day for each in self.moves if each.day <= self.closed_until})
        for _ in range(self.chance.randint(1, 3) if days else 0):
            first_day = self.chance.choice(days[-4:])
            last_day = self.chance.choice([each for each in days if each >= first_day])
            self._write(self.chance.choice(self.formats), first_day, last_day)

    def _write(self, form, first_day, last_day):
        last_day = first_day if form == "notification" else last_day
        moves = sorted(
            (each for each in self.moves if first_day <= each.day <= last_day),
            key=lambda each: each.day,
        )
        opening = OPENING + sum(each.amount for each in self.moves if each.day < first_day)
        balances = (first_day, opening), (last_day, opening + sum(each.amount for each in moves))
        references, itemised = self.chance.random() < 0.7, self.chance.random() < 0.4
        writers = {
            "camt": lambda: bank_files.camt(
                moves, balances=balances, references=references, itemised=itemised
            ),
            "notification": lambda: bank_files.camt(
                [each for each in moves if each.parts] or moves, name=f"N{first_day}"
            ),
            "mt940": lambda: bank_files.mt940(moves, balances=balances, references=references),
            "signs": lambda: bank_files.export_with_signs(moves, references=self.export_has_ids),
            "balances": lambda: bank_files.export_with_balances(moves, opening=opening),
            "table": lambda: bank_files.plain_table(moves, references=self.table_has_ids),
        }
        self.post += [writers[form]()] * self.chance.choice([1, 1, 2])
        self.seen[form] += 1

    def _deliver(self, content):
        self.seen["files"] += 1
        report = self.office.take_file("payments", content, name=f"file-{self.seen['files']}")
        assert [str(each) for each in report.problems] == []

    def _decide_doubts(self, *, all_is_known):
        """Staff ask the bank how often it moved this amount on that day."""
        waiting = BankLine.objects.filter(place="doubt").order_by("pk")
        for _ in range(4):
            for line in waiting.all():
                line.refresh_from_db()
                with suppress(Refusal):
                    if line.place == "doubt":
                        self._decide(line, all_is_known)
        assert not (all_is_known and waiting.exists())

    def _decide(self, line, all_is_known):
        near = line.date - 2 * DAY, line.date + 2 * DAY
        true = [
            part
            for each in self.moves
            for part in each.parts or [each]
            if near[0] <= part.day <= near[1]
            and part.amount + part.fee == line.amount
            and part.text not in ("ΠΑΓΙΕΣ", "ΕΝΟΙΚΙΟ")
        ]
        rows = Payment.objects.filter(amount=line.amount, date__range=near, origin=None)
        booked = rows.exclude(status="withdrawn").exclude(key__startswith="reversal:").count()
        if booked >= len(true) or line.end_to_end_id:
            deciding.decide_same(line)
        elif all_is_known or not booked:
            deciding.decide_new(line)
        self.seen["doubts decided"] += 1

    def _match_returns(self):
        """A return that came before its payment, and names only the contract, needs a person."""
        for line in BankLine.objects.filter(place="return", payment__status="unmatched"):
            assert line.contract
            assert not Debit.objects.filter(payment__amount=-line.amount).exists()
            recording.match(line.payment, line.contract)
            self.seen["returns matched by hand"] += 1
