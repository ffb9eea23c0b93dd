"""The parts of a notice's wording."""

from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _


class Wording(NamedTuple):
    """A `formal` notice goes on paper to a customer who takes paper or has no e-mail.

    A `secret` one has a link that lets its reader in, which is not kept once it is sent.
    `attachments` is the dotted path of a function from the notice to its PDFs, by their names.
    `title` is what staff call a notice of this kind.
    """

    subject: Any
    body: Any
    formal: bool = False
    action: Any = _("Open my account")
    secret: bool = False
    attachments: str = ""
    title: Any = ""
