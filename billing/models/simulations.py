from django.core.exceptions import ValidationError
from django.db import models

from billing.models.findings import Findings
from common.database import StructField
from common.money import plain
from tariffs.models import Programme, Rate, Use
from tariffs.pricing.rates import CHARGES, RateRow


class Simulation(models.Model):
    """A draft programme or rate, tried on every running contract's last year."""

    programme = models.ForeignKey(
        Programme,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text="Everyone whom it suits moves to it.",
    )
    charge = models.CharField(max_length=30, blank=True, choices=[(name, name) for name in CHARGES])
    use = models.CharField(max_length=10, blank=True, choices=Use)
    value = models.DecimalField(max_digits=14, decimal_places=8, null=True, blank=True)
    up_to = models.PositiveIntegerField(
        null=True, blank=True, help_text="For a banded rate, the band's limit."
    )
    date = models.DateField(editable=False)
    done = models.BooleanField(default=False, editable=False)
    examined_until = models.BigIntegerField(default=0, editable=False)
    findings = StructField(of="billing.insight.findings.Findings", default=Findings)
    # The kind of error that stopped the work, if one did.
    failure = models.CharField(max_length=100, blank=True, editable=False)

    def __str__(self) -> str:
        rate = (
            f"{self.charge} ({self.use}) at {plain(self.value)}" if self.value is not None else ""
        )
        return " and ".join(filter(None, (self.programme_id, rate)))

    def clean(self) -> None:
        given = [bool(self.charge), bool(self.use), self.value is not None]
        if any(given) != all(given) or not (self.programme_id or self.charge):
            raise ValidationError("Choose a programme, or give a rate's charge, use and value.")
        stored = Rate.objects.filter(charge=self.charge, use=self.use, up_to=self.up_to)
        if self.charge and not stored.exists():
            raise ValidationError("No stored rate has that charge, use and band.")

    @property
    def rate(self) -> RateRow | None:
        if self.value is None:
            return None
        return RateRow(self.charge, self.use, self.date, self.value, self.up_to)
