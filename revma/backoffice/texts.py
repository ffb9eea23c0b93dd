"""The supplier's own words: the small print on bills, and the public terms and notices."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.documents.texts import LONGEST_TEXT, SUBJECTS, texts_on, withdraw_texts
from billing.models import BillTexts
from common.files import cells
from common.refusals import Refusal
from customers.models import Paper
from customers.papers import versions
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.sentences import far_ahead, said

LONGEST_PAPER = 200_000
_DETAILS = ["tax_office", "registry_number", "activity", "postcode", "city", "reading_months"]


class TextsForm(fields.ModelForm):
    reading_months = forms.IntegerField(
        label=_("Months between the operator's readings"), min_value=1, max_value=12
    )

    groups = [
        (_("The supplier's details"), ["from_date", *_DETAILS]),
        (_("Texts"), [f"{key}_{code}" for key in SUBJECTS for code, _name in settings.LANGUAGES]),
    ]

    class Meta(fields.ModelForm.Meta):
        model = BillTexts
        fields = ["from_date", *_DETAILS]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in _DETAILS:
            self.fields[name].required = True
        for key, subject in SUBJECTS.items():
            for language, name in settings.LANGUAGES:
                self.fields[f"{key}_{language}"] = fields.ReadField(
                    cells.Text(LONGEST_TEXT),
                    label=f"{subject.title} ({name})",
                    widget=forms.Textarea({"rows": 3, "class": "short", "lang": language}),
                    required=language == "el" and bool(subject.sample),
                )

    def save(self, commit: bool = True) -> BillTexts:
        self.instance.texts = {
            language: {key: self.cleaned_data[f"{key}_{language}"] or "" for key in SUBJECTS}
            for language, _name in settings.LANGUAGES
        }
        return super().save(commit)


def _starts_far_ahead(act: Act) -> Iterator[str]:
    return far_ahead(act.data["from_date"], today=act.today, ahead=120)


def _from_present_texts(record: None, today: date) -> dict[str, Any]:
    present = texts_on(today)
    words = {
        f"{k}_{language}": v for language, own in present.texts.items() for k, v in own.items()
    }
    return {"initial": {"from_date": today, **{n: getattr(present, n) for n in _DETAILS}, **words}}


@admin.register(BillTexts)
class BillTextsAdmin(DeskAdmin):
    list_display = ["__str__", "sample", "tax_office", "registry_number"]
    fields = ["from_date", "sample", *_DETAILS]
    ordering = ["-from_date", "-pk"]
    panel = "desk/panels/bill_texts.html"

    def panel_context(self, request: HttpRequest, record: BillTexts) -> dict[str, Any]:
        texts = record.texts
        rows = [(e.title, texts["el"][key], texts["en"][key]) for key, e in SUBJECTS.items()]
        return {"rows": rows}

    @operation(
        _("Write a new version"),
        needs=May.PUBLISH_TEXTS,
        form=TextsForm,
        prepare=_from_present_texts,
        on_list=True,
        help=_(
            "Bills that are already issued keep their texts. Keep each short, so that bills stay "
            "on two pages. Where the English is empty, the Greek is printed."
        ),
        doubts=_starts_far_ahead,
    )
    def create(self, act: Act) -> Any:
        if act.data["from_date"] < act.today:
            cause = _("What was in force on a past day cannot change.")
            raise Refusal(str(cause), field="from_date")
        version = act.form.save()
        sentence = gettext("Bills issued from %(date)s will print these texts.")
        return said(sentence, date=version.from_date), version

    @operation(
        _("Remove"),
        needs=May.PUBLISH_TEXTS,
        when=lambda version: version.from_date > timezone.localdate(),
    )
    def remove(self, act: Act) -> str:
        withdraw_texts(act.record, today=act.today)
        return _removed(act)


class _LongText(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=LONGEST_PAPER, widget=forms.Textarea({"rows": 16}), **options)

    def to_python(self, value: Any) -> str:
        return "\n".join((super().to_python(value) or "").splitlines())


class PaperForm(fields.ModelForm):
    greek = _LongText(label=_("Greek text"))
    english = _LongText(label=_("English text"), required=False)

    class Meta(fields.ModelForm.Meta):
        model = Paper
        fields = ["kind", "programme", "from_date", "greek", "english"]


def _from_this_paper(paper: Paper, today: date) -> dict[str, Any]:
    copied = {name: getattr(paper, name) for name in ("kind", "programme", "greek", "english")}
    return {"initial": {**copied, "from_date": today}}


_PUBLISHING = _(
    "It is public at once, and cannot be edited. Each line is a paragraph, and one that begins "
    "with # and a space is a heading. To change present customers' terms, also announce it under "
    "Changes of terms."
)


@admin.register(Paper)
class PaperAdmin(DeskAdmin):
    list_display = ["__str__", "from_date", "sample"]
    list_select_related = ["programme"]
    list_filter = ["kind", "programme", date_filter("from_date")]
    fields = ["kind", "programme", "from_date", "sample"]
    ordering = ["-from_date", "-pk"]
    panel = "desk/panels/paper.html"

    @operation(
        _("Publish a text"),
        needs=May.PUBLISH_TEXTS,
        form=PaperForm,
        prepare=lambda _, today: {"initial": {"from_date": today}},
        on_list=True,
        help=_PUBLISHING,
        doubts=_starts_far_ahead,
    )
    def create(self, act: Act) -> Any:
        return _publish(act)

    @operation(
        _("Write a new version"),
        needs=May.PUBLISH_TEXTS,
        form=PaperForm,
        prepare=_from_this_paper,
        help=_PUBLISHING,
        doubts=_starts_far_ahead,
    )
    def revise(self, act: Act) -> Any:
        return _publish(act)

    @operation(
        _("Remove"),
        needs=May.PUBLISH_TEXTS,
        when=lambda paper: versions.can_withdraw(paper, today=timezone.localdate()),
    )
    def remove(self, act: Act) -> str:
        versions.withdraw(act.record, today=act.today)
        return _removed(act)


def _publish(act: Act) -> tuple[str, Paper]:
    versions.publish(paper := act.form.instance, today=act.today)
    sentence = gettext("“%(title)s” is published, and applies from %(date)s.")
    return said(sentence, title=paper, date=paper.from_date), paper


def _removed(act: Act) -> str:
    sentence = gettext("The version that would have applied from %(date)s is removed.")
    return said(sentence, date=act.record.from_date)
