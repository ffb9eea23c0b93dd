"""What the API takes and gives. Money and kWh go out as decimal strings."""

from decimal import Decimal
from typing import Any

import msgspec
from django.utils.translation import gettext as _
from rest_framework import serializers

from billing.documents import working
from billing.models import (
    Bill,
    Case,
    CollectionStep,
    Correction,
    DepositReview,
    InstalmentPlan,
    Mandate,
    Payment,
)
from common.files.dates import YEARS
from customers.models import Contract, Reading
from tariffs.models import Programme, Use
from tariffs.pricing.exit_fees import BY_CUSTOMER, Ending
from tariffs.pricing.lines import Line


def money(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=14, decimal_places=2, **options)


def amount() -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=10, decimal_places=2, min_value=Decimal("0.01"))


def register(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=999_999_999, **options)


class DayField(serializers.DateField):
    def to_internal_value(self, value: Any) -> Any:
        day = super().to_internal_value(value)
        if day.year not in YEARS:
            cause = _("The year must be from %(first)s to %(last)s.")
            raise serializers.ValidationError(cause % {"first": YEARS[0], "last": YEARS[-1]})
        return day


class ContractField(serializers.IntegerField):
    """The id of a contract that the user can see."""

    def to_internal_value(self, data: Any) -> Any:
        key = super().to_internal_value(data)
        contract = self.context["contracts"].filter(pk=key).first()
        if contract is None:
            raise serializers.ValidationError(_("There is no such contract."))
        return contract


class ContractSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="customer.name")
    address = serializers.CharField()
    kva = serializers.DecimalField(8, 2, source="site.kva")
    programme = serializers.SerializerMethodField()
    balance = money()

    class Meta:
        model = Contract
        fields = [
            "id",
            "supply_number",
            "name",
            "address",
            "use",
            "kva",
            "programme",
            "payment_code",
            "stage",
            "start_date",
            "leave_date",
            "end_date",
            "balance",
            "deposit_required",
            "history_from",
            "taken_over_date",
        ]

    def get_programme(self, contract: Contract) -> str:
        return contract.programme_on(self.context["today"], self.context["programmes"])


class LineSerializer(serializers.Serializer):
    code = serializers.CharField()
    amount = money()
    title = serializers.SerializerMethodField()
    arithmetic = serializers.SerializerMethodField()
    first_day = serializers.DateField(allow_null=True)
    last_day = serializers.DateField(allow_null=True)
    quantity = serializers.DecimalField(None, None, allow_null=True)
    unit_price = serializers.DecimalField(None, None, allow_null=True)
    inputs = serializers.DictField(child=serializers.CharField(allow_blank=True))

    def get_title(self, line: Line) -> str:
        return working.title(line)

    def get_arithmetic(self, line: Line) -> str:
        return working.arithmetic(line)


class BillSerializer(serializers.ModelSerializer):
    supply_number = serializers.CharField(source="particulars.supply_number")
    due_date = serializers.DateField(source="deadline")
    kwh = serializers.DecimalField(None, 0)
    estimate_method = serializers.SerializerMethodField()
    amount_due = money()
    lines = LineSerializer(many=True)
    is_past = serializers.BooleanField(help_text="An earlier system issued it.")
    has_pdf = serializers.BooleanField()

    class Meta:
        model = Bill
        fields = [
            "id",
            "number",
            "contract",
            "supply_number",
            "kind",
            "corrects",
            "issue_date",
            "due_date",
            "first_day",
            "last_day",
            "kwh",
            "estimate_method",
            "total",
            "previous_balance",
            "amount_due",
            "lines",
            "is_past",
            "has_pdf",
        ]

    def get_estimate_method(self, bill: Bill) -> str | None:
        return bill.estimate_method or None


class ReadingSerializer(serializers.ModelSerializer):
    day_reading = serializers.DecimalField(None, 0, source="day")
    night_reading = serializers.DecimalField(None, 0, source="night", allow_null=True)

    class Meta:
        model = Reading
        fields = ["id", "contract", "date", "kind", "status", "day_reading", "night_reading"]


class RegistersSerializer(serializers.Serializer):
    day_reading = register()
    night_reading = register(allow_null=True, default=None)


class NewReadingSerializer(RegistersSerializer):
    contract = ContractField()
    date = DayField()
    kind = serializers.ChoiceField(["self", "certified", "final"], default="self")
    confirmed = serializers.BooleanField(
        default=False, help_text="Send it although it is unusually high."
    )


class ReadingCorrectionSerializer(RegistersSerializer):
    reason = serializers.CharField(max_length=300)
    demand_kw = serializers.DecimalField(
        9, 3, min_value=Decimal(0), allow_null=True, required=False
    )
    power_factor = serializers.DecimalField(
        5, 4, min_value=Decimal("0.1"), max_value=Decimal(1), allow_null=True, required=False
    )


class TakeBackSerializer(serializers.Serializer):
    keep_as_certified = serializers.BooleanField(
        default=False, help_text="A final reading stays, as a certified one."
    )


class DecisionSerializer(serializers.Serializer):
    accept = serializers.BooleanField()
    digits = serializers.IntegerField(
        min_value=4, max_value=9, default=None, help_text="Of a dial that wrapped round."
    )


class CorrectionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Correction
        fields = ["id", "reason", "from_date", "contract", "status", "remedy"]


class RemedySerializer(serializers.Serializer):
    remedy = serializers.ChoiceField(Correction.Remedy.choices)


class PaymentSerializer(serializers.ModelSerializer):
    reference = serializers.SerializerMethodField()

    class Meta:
        model = Payment
        fields = ["id", "contract", "date", "amount", "method", "status", "reference", "reverses"]

    def get_reference(self, payment: Payment) -> str:
        # The text of money that was taken back or moved may name somebody else.
        hidden = payment.status == Payment.Status.REVERSED or payment.origin_id
        return "" if hidden and not self.context.get("for_staff") else payment.reference


class OfContractSerializer(serializers.Serializer):
    contract = ContractField()


class RefundSerializer(OfContractSerializer):
    amount = amount()


class SplitSerializer(serializers.Serializer):
    shares = RefundSerializer(many=True, help_text="Any rest waits to be matched.")


class NewPaymentSerializer(RefundSerializer):
    date = DayField()
    method = serializers.ChoiceField(["bank", "cash", "card"], default="bank")
    reference = serializers.CharField(max_length=200, default="", allow_blank=True)


class TransferSerializer(serializers.Serializer):
    target = ContractField()
    amount = amount()


class NewPlanSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    first_date = DayField()


class PlanSerializer(serializers.ModelSerializer):
    class Meta:
        model = InstalmentPlan
        fields = [
            "id",
            "contract",
            "agreed_date",
            "amount",
            "count",
            "first_date",
            "interest_free",
            "ended_date",
            "broken",
        ]


class StepSerializer(serializers.ModelSerializer):
    class Meta:
        model = CollectionStep
        fields = ["id", "contract", "kind", "status", "overdue", "proposed_date", "decided_date"]


class DepositReviewSerializer(serializers.ModelSerializer):
    working = serializers.SerializerMethodField()

    class Meta:
        model = DepositReview
        fields = ["id", "contract", "date", "result", "status", "working"]

    def get_working(self, review: DepositReview) -> dict[str, Any]:
        return msgspec.to_builtins(review.working)


class HoldersAddressSerializer(serializers.Serializer):
    street = serializers.CharField(max_length=70)
    postcode = serializers.CharField(max_length=16)
    town = serializers.CharField(max_length=35)
    country = serializers.CharField(max_length=2)


class NewMandateSerializer(serializers.Serializer):
    holder_name = serializers.CharField(max_length=70)
    iban = serializers.CharField(max_length=50)
    address = HoldersAddressSerializer(required=False, help_text="For a bank outside the EEA.")


class MandateSerializer(serializers.ModelSerializer):
    class Meta:
        model = Mandate
        fields = ["reference", "signed_date"]


class FeeSerializer(serializers.Serializer):
    exit_fee = money(
        help_text="The fee with its stamp duty. A write must repeat the one that applies."
    )


class ChangeSerializer(FeeSerializer):
    programme = serializers.CharField(max_length=60)
    guarantee = serializers.BooleanField(default=False)
    start_date = DayField()


class NoticeSerializer(FeeSerializer):
    why = serializers.ChoiceField(
        [each.value for each in BY_CUSTOMER], default=Ending.CUSTOMER.value
    )


class LastDaySerializer(serializers.Serializer):
    last_day = DayField()


class CaseSerializer(serializers.ModelSerializer):
    class Meta:
        model = Case
        fields = [
            "id",
            "contract",
            "kind",
            "bill",
            "text",
            "opened_date",
            "answer_by_date",
            "test_date",
            "answer",
            "answered_date",
            "pay_by_date",
        ]


class NewCaseSerializer(OfContractSerializer):
    kind = serializers.ChoiceField(Case.Kind.choices)
    bill = serializers.IntegerField(allow_null=True, default=None)
    text = serializers.CharField(max_length=5000)


class ProgrammeSerializer(serializers.ModelSerializer):
    definition = serializers.DictField()

    class Meta:
        model = Programme
        fields = ["code", "name", "definition"]


class QuestionSerializer(serializers.Serializer):
    use = serializers.ChoiceField(Use.choices)
    kva = serializers.DecimalField(7, 2, min_value=Decimal(1), default=Decimal(8))
    day_kwh = register(help_text="A year's use.")
    night_kwh = register(allow_null=True, default=None)


class OptionSerializer(serializers.Serializer):
    programme = serializers.CharField(source="programme.code")
    name = serializers.CharField(source="programme.name")
    guarantee = serializers.BooleanField()
    current = serializers.BooleanField()
    on_time = money(allow_null=True)
    late = money(allow_null=True)


class ComparisonSerializer(serializers.Serializer):
    first_day = serializers.DateField(source="period.first_day")
    last_day = serializers.DateField(source="period.last_day")
    kwh = serializers.DecimalField(None, 0)
    exit_fee = money(allow_null=True)
    options = OptionSerializer(many=True)


class SheetSerializer(serializers.Serializer):
    header = serializers.ListField(child=serializers.CharField())
    rows = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField(allow_blank=True))
    )


class DatesSerializer(serializers.Serializer):
    first_day = DayField()
    last_day = DayField()
