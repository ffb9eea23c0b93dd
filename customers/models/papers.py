from django.db import models
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from tariffs.models import Programme


class Paper(models.Model):
    """A public text from a date. Applicants accept it, so it is never edited."""

    class Kind(models.TextChoices):
        GENERAL_TERMS = "general-terms", _("General terms")
        PROGRAMME_TERMS = "programme-terms", _("Programme's terms")
        PRIVACY = "privacy", _("Privacy notice")
        VULNERABLE = "vulnerable", _("Vulnerable customers")
        ACCESSIBILITY = "accessibility", _("Accessibility statement")

    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    # The sample of a programme's terms has none, and stands in for them all.
    programme = models.ForeignKey(
        Programme,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("Programme"),
    )
    from_date = models.DateField(_("in force from"))
    sample = models.BooleanField(_("sample"), default=False)
    greek = models.TextField(_("Greek text"))
    english = models.TextField(_("English text"), blank=True)

    class Meta:
        verbose_name = _("public text")
        verbose_name_plural = _("terms and notices")

    def __str__(self) -> str:
        title = self.get_kind_display()
        return f"{title}: {self.programme.name}" if self.programme else str(title)

    @property
    def language(self) -> str:
        return "en" if self.english and get_language() == "en" else "el"

    @property
    def paragraphs(self) -> list[tuple[bool, str]]:
        """Each line of the reader's text, and whether it is a heading."""
        text = self.english if self.language == "en" else self.greek
        lines = filter(None, map(str.strip, text.splitlines()))
        return [(line.startswith("# "), line.removeprefix("# ")) for line in lines]
