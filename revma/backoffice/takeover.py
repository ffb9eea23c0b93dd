"""Taking a book over: the steps, each wave's control totals, past bills and the parallel run."""

import datetime
from functools import partial
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.http import FileResponse, Http404, HttpRequest
from django.utils import timezone
from django.utils.translation import get_language, gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.models import ImportedBill, Mandate, ParallelRun, Payment, RefusedBill, TakeOver
from billing.takeover import causes, inviting, sheets
from billing.takeover.comparing import compare_one
from billing.takeover.discarding import FROM_FILE, discard
from billing.takeover.results import OTHER
from common import formats
from common.files.source import MAX_FILE_BYTES
from common.money import ZERO
from common.periods import DAY
from common.refusals import Refusal
from common.tasks import nudge
from common.wording import in_words
from customers.models import Contract, Reading
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, euros_column, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.takeover_states import STATES, WAVE_KINDS, WAVE_STATES, state_column
from revma.downloads import download
from tariffs.pricing.lines import Code

_SHOWN = 100


class ProofForm(forms.Form):
    date = fields.day_field(label=_("First day in Revma"))
    file = forms.FileField(label=_("The balances at the start of that day"), max_length=200)
    partial = forms.BooleanField(
        label=_("This is one wave: contracts that the file does not name come later"),
        required=False,
    )


class RateForm(forms.Form):
    an_hour = forms.IntegerField(label=_("E-mails an hour"), min_value=1, max_value=100_000)


class SureForm(forms.Form):
    sure = forms.BooleanField(label=_("Yes, discard"))


def _start(wave: TakeOver) -> TakeOver:
    wave.language = get_language() or "en"
    wave.save()
    nudge("billing.tasks.take_over", wave.pk)
    return wave


def _again(wave: TakeOver, *, dry_run: bool) -> TakeOver:
    same = {name: getattr(wave, name) for name in ("date", "partial", "name")}
    return _start(TakeOver(balances=wave.balances.name, dry_run=dry_run, **same))


def discarded(contracts: Any, act: Act) -> str:
    asked, done = contracts.count(), discard(contracts, today=act.today)
    gone = done["contracts discarded"]
    parts = [gettext("Contracts discarded: %(count)s.") % {"count": gone}]
    if left := done["payments left to be matched"]:
        parts.append(gettext("Payments that now wait to be matched: %(count)s.") % {"count": left})
    if files := [each.removeprefix(FROM_FILE) for each in done if each.startswith(FROM_FILE)]:
        text = gettext("Import these payment files again with the contracts: %(names)s.")
        parts.append(text % {"names": ", ".join(sorted(files))})
    if asked > gone:
        text = gettext("Kept, since Revma has records of its own about them: %(count)s.")
        parts.append(text % {"count": asked - gone})
    return " ".join(parts)


def _proof_started(wave: TakeOver) -> tuple[str, TakeOver]:
    text = gettext("The proof of the balances of %(date)s has started.")
    return text % {"date": formats.day(wave.date)}, wave


@admin.register(TakeOver)
class TakeOverAdmin(DeskAdmin):
    list_display = ["__str__", "name", state_column, "taken", "wrong"]
    list_filter = [
        state_filter("state", WAVE_STATES),
        state_filter("kind", WAVE_KINDS, title=_("Kind")),
        date_filter("date"),
    ]
    fields = ["date", "name", "invited"]
    panel = "desk/panels/take_over.html"
    list_before_template = "desk/parts/take_over_steps.html"

    @admin.display(description=_("Contracts"))
    def taken(self, wave: TakeOver) -> Any:
        return wave.outcome.taken if wave.outcome else "–"

    @admin.display(description=_("Still wrong"))
    def wrong(self, wave: TakeOver) -> Any:
        return len(wave.outcome.obstacles) if wave.outcome else "–"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        waiting = Contract.objects.incoming()
        own = {"contract__in": waiting}
        steps = {
            "contracts": waiting.count(),
            "readings": Reading.objects.filter(**own).exclude(kind=Reading.Kind.OPENING).count(),
            "bills": ImportedBill.objects.filter(**own).count(),
            "refused": RefusedBill.objects.count(),
            "payments": Payment.objects.filter(**own).count(),
            "mandates": Mandate.objects.filter(**own).count(),
            "taken": Contract.objects.exclude(taken_over_date=None).count(),
        }
        compared = ParallelRun.objects.exclude(comparison=None).order_by("pk").last()
        return super().changelist_view(request, {"steps": steps, "compared": compared})

    def panel_context(self, request: HttpRequest, record: TakeOver) -> dict[str, Any]:
        if record.outcome is None:
            return {}
        counted, *sums = sheets.control_totals(record.outcome)
        return {
            "counted": counted,
            "sums": sums,
            "obstacles": record.outcome.obstacles[:_SHOWN],
            "warnings": record.outcome.warnings[:_SHOWN],
            "to_invite": 0 if record.dry_run else inviting.to_invite(record.date).count(),
        }

    def downloads(self) -> dict[str, Any]:
        def workbook(request: HttpRequest, wave: TakeOver) -> FileResponse:
            if wave.outcome is None:
                raise Http404
            write = partial(sheets.write_outcome, outcome=wave.outcome)
            return download(write, name=f"take-over-{wave.date}.xlsx")

        return {"xlsx": workbook}

    @operation(
        _("Prove the balances"),
        needs=May.TAKE_OVER,
        form=ProofForm,
        prepare=lambda _record, today: {"initial": {"date": today}},
        help=_("Nothing is taken over yet. The file has the columns supply_number and balance."),
        on_list=True,
    )
    def prove(self, act: Act) -> Any:
        file = act.data["file"]
        if file.size > MAX_FILE_BYTES:
            raise Refusal(gettext("The file is too large."), field="file")
        wave = TakeOver(date=act.data["date"], partial=act.data["partial"], dry_run=True)
        wave.name = file.name
        wave.balances.save(uuid4().hex, file, save=False)
        return _proof_started(_start(wave))

    @operation(
        _("Take over those that pass"),
        needs=May.TAKE_OVER,
        help=_(
            "From that day Revma bills them, chases their debts and writes to their customers. "
            "This cannot be undone."
        ),
        when=lambda wave: wave.dry_run and wave.outcome and wave.outcome.taken,
    )
    def take(self, act: Act) -> Any:
        if act.record.date > act.today + DAY:
            raise Refusal(gettext("The balances of a day after tomorrow cannot be known yet."))
        text = gettext("The take-over on %(date)s has started.")
        return text % {"date": formats.day(act.record.date)}, _again(act.record, dry_run=False)

    @operation(
        _("Prove again"),
        needs=May.TAKE_OVER,
        help=_("With the same balances, once the other files have been mended."),
        when=lambda wave: wave.done and wave.balances and not wave.refusal,
    )
    def again(self, act: Act) -> Any:
        return _proof_started(_again(act.record, dry_run=True))

    @operation(
        _("Invite the customers"),
        needs=(May.TAKE_OVER, May.GIVE_OR_CLOSE_ACCESS),
        form=RateForm,
        prepare=lambda wave, today: {"initial": {"an_hour": wave.invitations_an_hour or 500}},
        help=_("Each customer taken over on that day gets one link to set a password."),
        when=lambda wave: not wave.dry_run and inviting.to_invite(wave.date).exists(),
    )
    def invite(self, act: Act) -> str:
        inviting.set_rate(act.record, an_hour=act.data["an_hour"], now=timezone.now())
        count = inviting.to_invite(act.record.date).count()
        text = ngettext(
            "%(count)s customer will be invited, at a rate of %(rate)s an hour.",
            "%(count)s customers will be invited, at a rate of %(rate)s an hour.",
            count,
        )
        return text % {"count": formats.number(count), "rate": formats.number(act.data["an_hour"])}

    @operation(
        _("Stop inviting"),
        needs=(May.TAKE_OVER, May.GIVE_OR_CLOSE_ACCESS),
        help=_("Links that were sent still work. You can go on with the rest later."),
        when=lambda wave: wave.invitations_an_hour,
    )
    def stop_inviting(self, act: Act) -> str:
        inviting.set_rate(act.record, an_hour=0, now=timezone.now())
        text = gettext("The invitations have stopped. Customers not yet invited: %(count)s.")
        return text % {"count": formats.number(inviting.to_invite(act.record.date).count())}

    @operation(
        _("Discard all that wait"),
        needs=May.TAKE_OVER,
        form=SureForm,
        help=_("Their readings, bills, payments and mandates go too. You can import them again."),
        when=lambda _record: Contract.objects.incoming().exists(),
        on_list=True,
    )
    def discard(self, act: Act) -> str:
        return discarded(Contract.objects.incoming(), act)


class IncomingOperations:
    @operation(
        _("Discard"),
        needs=May.TAKE_OVER,
        form=SureForm,
        help=_("Its readings, bills, payments and mandate go too. You can import it again."),
        when=lambda contract: contract.is_incoming,
    )
    def discard(self, act: Act) -> str:
        message = discarded(Contract.objects.filter(pk=act.record.pk), act)
        if not Contract.objects.filter(pk=act.record.pk).exists():
            act.record.pk = None
        return message


@admin.register(ImportedBill)
class ImportedBillAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["number", "issue_date", "contract", "kind", euros_column("total", _("Total"))]
    list_select_related = ["contract"]
    list_filter = ["kind", date_filter("issue_date")]
    fields = [
        *("contract", "kind", "issue_date", "due_date", "first_day", "last_day"),
        *("day_kwh", "night_kwh", "source", "row"),
    ]
    panel = "desk/panels/imported_bill.html"

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if (numbered := queryset.filter(number=search_term.strip().replace("\0", ""))).exists():
            return numbered, False
        return super().get_search_results(request, queryset, search_term)

    def panel_context(self, request: HttpRequest, record: ImportedBill) -> dict[str, Any]:
        repriced = compare_one(record, today=timezone.localdate())
        lines, amounts = (repriced.lines, repriced.amounts) if repriced else ((), {})
        rows = [
            (causes.name_of(name), old, new, old - new, [e for e in lines if e.code == name])
            for name in (*Code, OTHER)
            for old, new in [(record.amounts.get(name, ZERO), amounts.get(name, ZERO))]
            if old or new
        ]
        new_total = sum(amounts.values(), ZERO)
        return {
            "problem": repriced and in_words(repriced.problem),
            "is_priced": repriced and not repriced.problem,
            "rows": [(*row[:4], sheets.arithmetic(row[4])) for row in rows],
            "new_total": new_total,
            "gap": record.total - new_total,
        }


class DatesForm(forms.Form):
    from_date = fields.day_field(label=_("Issued from"), required=False)
    until_date = fields.day_field(label=_("Issued until"), required=False)


@admin.register(ParallelRun)
class ParallelRunAdmin(DeskAdmin):
    list_display = ["__str__", "from_date", "until_date", state_column, "agreeing"]
    list_filter = [state_filter("state", STATES), date_filter("started_date")]
    fields = ["started_date", "from_date", "until_date"]
    panel = "desk/panels/parallel_run.html"

    @admin.display(description=_("Agree to the cent"))
    def agreeing(self, run: ParallelRun) -> str:
        found = run.comparison
        return f"{formats.number(found.agree)} / {formats.number(found.bills)}" if found else "–"

    def panel_context(self, request: HttpRequest, record: ParallelRun) -> dict[str, Any]:
        if (found := record.comparison) is None:
            return {}
        findings = sheets.findings(found)
        return {
            "comparison": found,
            "gap": found.old - found.new,
            "headlines": list(sheets.headlines(found)),
            "findings": [each for each in findings if not each.follows],
            "following": [each for each in findings if each.follows],
        }

    def downloads(self) -> dict[str, Any]:
        def workbook(request: HttpRequest, run: ParallelRun) -> FileResponse:
            if run.comparison is None:
                raise Http404
            write = partial(sheets.write_comparison, comparison=run.comparison)
            return download(write, name=f"parallel-run-{run.started_date}.xlsx")

        return {"xlsx": workbook}

    @operation(
        _("Compare the past bills"),
        needs=May.TAKE_OVER,
        form=DatesForm,
        help=_("Revma prices each again, from the same days and kWh. Nothing changes."),
        on_list=True,
    )
    def compare(self, act: Act) -> Any:
        first, last = act.data["from_date"], act.data["until_date"]
        if first and last and last < first:
            raise Refusal(gettext("It is before the first day."), field="until_date")
        run = ParallelRun.objects.create(started_date=act.today, **act.data)
        nudge("billing.tasks.compare_bills", run.pk)
        count = ImportedBill.objects.filter(
            issue_date__range=(first or datetime.date.min, last or datetime.date.max)
        ).count()
        text = ngettext(
            "The comparison has started, among %(count)s past bill.",
            "The comparison has started, among %(count)s past bills.",
            count,
        )
        return text % {"count": formats.number(count)}, run
