from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.findings import Findings
from common import formats
from common.database import StructField
from tariffs.models import CHARGE_CHOICES, Programme, Rate, Use
from tariffs.pricing.rates import RateRow


class Simulation(models.Model):
    """A draft programme or rate, tried on every running contract's last year."""

    programme = models.ForeignKey(
        Programme,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text=_("Everyone whom it suits moves to it."),
    )
    charge = models.CharField(max_length=30, blank=True, choices=CHARGE_CHOICES)
    use = models.CharField(max_length=10, blank=True, choices=Use)
    value = models.DecimalField(max_digits=14, decimal_places=8, null=True, blank=True)
    up_to = models.PositiveIntegerField(
        null=True, blank=True, help_text=_("For a banded rate, the band's limit.")
    )
    date = models.DateField(editable=False)
    done = models.BooleanField(default=False, editable=False)
    examined_until = models.BigIntegerField(default=0, editable=False)
    findings = StructField(of="billing.insight.findings.Findings", default=Findings)
    # The kind of error that stopped the work, if one did.
    failure = models.CharField(max_length=100, blank=True, editable=False)

    def __str__(self) -> str:
        tried = [str(self.programme)] if self.programme_id else []
        if self.value is not None:
            charge, use = self.get_charge_display(), self.get_use_display()
            tried.append(f"{charge} ({use}): {formats.number(self.value)}")
        return " + ".join(tried)

    def clean(self) -> None:
        given = [bool(self.charge), bool(self.use), self.value is not None]
        if any(given) != all(given) or not (self.programme_id or self.charge):
            raise ValidationError(_("Choose a programme, or give a rate's charge, use and value."))
        stored = Rate.objects.filter(charge=self.charge, use=self.use, up_to=self.up_to)
        if self.charge and not stored.exists():
            raise ValidationError(_("No stored rate has that charge, use and band."))

    @property
    def rate(self) -> RateRow | None:
        if self.value is None:
            return None
        return RateRow(self.charge, self.use, self.date, self.value, self.up_to)
