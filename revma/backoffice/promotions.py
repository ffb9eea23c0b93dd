"""Promotions: a programme's price is eased for some months."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from billing.corrections.finding import open_correction
from billing.insight.sample import sample_on
from common import formats
from common.money import ZERO
from common.periods import month_of
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, TrackedAdmin, editing, operation
from revma.backoffice.doubts import far_day, outside
from revma.backoffice.filters import state_filter
from revma.backoffice.outcomes import with_correction
from revma.backoffice.programme_words import per_kwh, per_month
from revma.backoffice.tariff_doubts import HIGHEST_PER_KWH, YEAR, within_a_year
from tariffs.models import Promotion
from tariffs.pricing.programme import Version

Target = Promotion.Target


class PromotionForm(fields.ModelForm):
    groups = [
        (_("Promotion"), ["programme", "title"]),
        (_("Months that it covers"), ["first_month", "last_month"]),
        (_("What it gives"), ["target", "reduction"]),
    ]

    class Meta(fields.ModelForm.Meta):
        model = Promotion
        fields = ["programme", "title", "first_month", "last_month", "target", "reduction"]


def _in_its_unit(target: str, figure: Decimal) -> str:
    if target == Target.MULTIPLIER:
        return formats.number(figure)
    return per_month(figure) if target == Target.STANDING else per_kwh(figure)


def _months(promotion: Promotion) -> str:
    ends = (formats.day(day)[3:] for day in (promotion.first_month, promotion.last_month))
    return " – ".join(dict.fromkeys(ends))


def _facts(promotion: Promotion) -> dict[str, Any]:
    return {
        "title": promotion.title,
        "programme": promotion.programme,
        "months": _months(promotion),
        "reduction": _in_its_unit(promotion.target, promotion.reduction),
    }


def _sample(act: Act) -> dict[str, Any]:
    return sample_on(act.form.instance.programme.terms, act.form.instance.period.first_day)


def _check_bills(promotion: Promotion, *, was_from: date | None, today: date) -> Any:
    from_date = min(promotion.first_month, was_from or date.max).replace(day=1)
    reason = gettext_noop("A promotion of your programme was added or changed.")
    return open_correction(reason=reason, from_date=from_date, today=today)


def _saved(act: Act) -> tuple[str, Any]:
    promotion, was_from = act.form.save(), act.form.initial.get("first_month")
    said = gettext("“%(title)s” gives %(reduction)s on %(programme)s, for %(months)s.")
    correction = _check_bills(promotion, was_from=was_from, today=act.today)
    return with_correction(said % _facts(promotion), correction, otherwise=promotion)


def _doubts(act: Act) -> Iterator[str]:
    promotion, changed = act.form.instance, set(act.form.changed_data)
    if "first_month" in changed:
        yield from within_a_year(promotion.first_month, today=act.today)
    if "last_month" in changed:
        yield from far_day(promotion.last_month, today=act.today, back=YEAR, ahead=2 * YEAR)
    if changed & {"programme", "target", "reduction"}:
        yield from _doubts_of_size(promotion)


def _most_to_give(version: Version, target: str) -> Decimal:
    if target == Target.STANDING:
        return version.standing
    if target == Target.ENERGY:
        return version.list_price
    if version.variation is None:
        return ZERO
    return version.variation.multiplier if target == Target.MULTIPLIER else HIGHEST_PER_KWH


def _doubts_of_size(promotion: Promotion) -> Iterator[str]:
    programme, target = promotion.programme.terms, promotion.target
    version = programme.version_on(max(promotion.first_month, programme.versions[0].from_date))
    listed = _most_to_give(version, target)
    if not listed:
        text = gettext("%(programme)s has no such charge, so the promotion would give nothing.")
        yield text % {"programme": programme.name}
    else:
        what = gettext("Size of the promotion")
        yield from outside(
            what, promotion.reduction, high=listed, write=lambda each: _in_its_unit(target, each)
        )


@admin.register(Promotion)
class PromotionAdmin(TrackedAdmin):
    list_display = fields = ["title", "programme", "months", "target", "size"]
    readonly_fields = ["months", "size"]
    list_select_related = ["programme"]
    list_filter = [
        state_filter(
            "state",
            {
                "now": (_("In force today"), lambda rows: rows.running_on(timezone.localdate())),
                "coming": (
                    _("Not yet in force"),
                    lambda rows: rows.filter(
                        first_month__gt=month_of(timezone.localdate()).last_day
                    ),
                ),
                "past": (
                    _("No longer in force"),
                    lambda rows: rows.filter(last_month__lt=timezone.localdate().replace(day=1)),
                ),
            },
            title=_("Validity"),
        ),
        "programme",
        "target",
    ]

    @admin.display(description=_("Months that it covers"), ordering="first_month")
    def months(self, promotion: Promotion) -> str:
        return _months(promotion)

    @admin.display(description=_("Size of the promotion"), ordering="reduction")
    def size(self, promotion: Promotion) -> str:
        return _in_its_unit(promotion.target, promotion.reduction)

    @operation(
        _("Add a promotion"),
        needs=May.EDIT_TARIFFS,
        form=PromotionForm,
        on_list=True,
        preview=_sample,
        doubts=_doubts,
        help=_("It reaches every contract on the programme, for the use of whole months."),
    )
    def create(self, act: Act) -> Any:
        said, _where = _saved(act)
        return said, act.form.instance

    @operation(
        _("Edit"),
        needs=May.EDIT_TARIFFS,
        form=PromotionForm,
        prepare=editing,
        preview=_sample,
        doubts=_doubts,
        help=_("Bills that are already issued for its months are then checked for a correction."),
    )
    def edit(self, act: Act) -> Any:
        return _saved(act)

    @operation(
        _("Remove"),
        needs=May.EDIT_TARIFFS,
        help=_("For one that was entered by mistake. To end one early, change its last month."),
    )
    def remove(self, act: Act) -> Any:
        act.record.delete()
        said = gettext("“%(title)s” is removed from %(programme)s, for %(months)s.")
        correction = _check_bills(act.record, was_from=None, today=act.today)
        return with_correction(said % _facts(act.record), correction)
