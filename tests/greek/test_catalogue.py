import gettext
from pathlib import Path

import allauth
import django
import pytest
from django.utils import translation

from customers.mail.faults import cause_in_words
from customers.mail.wording import WORDING, title_of
from revma import library_texts
from tests.greek.spelling import slips_in
from tests.needs import ROOT

COMPILED = "locale/el/LC_MESSAGES/django.mo"


def catalogue(root):
    with (root / COMPILED).open("rb") as file:
        return gettext.GNUTranslations(file)._catalog


@pytest.mark.parametrize(
    ("text", "slips"),
    [
        ("Κωδικοί Aνάκτησης", ["Aνάκτησης"]),
        ("κατα την επαναφορά", ["κατα"]),
        ("Νέο Συνθηματικό", ["συνθηματικ"]),
        ("Για ποιον είναι μια ΔΟΥ, γι’ αυτό από τον %(month)sο μήνα;", []),
    ],
)
def test_the_spelling_check_finds_slips_and_nothing_else(text, slips):
    assert slips_in(text) == slips


def test_our_greek_has_its_accents_one_alphabet_to_a_word_and_our_terms():
    slips = {greek: slips_in(greek) for key, greek in catalogue(ROOT).items() if key}
    assert {greek: found for greek, found in slips.items() if found} == {}


def test_each_library_message_that_we_reword_is_still_the_librarys():
    frame = Path(django.__file__).parent
    libraries = (frame / "conf", frame / "contrib/auth", Path(allauth.__file__).parent)
    theirs = {key for each in libraries for key in catalogue(each)}
    groups = (each for name, each in vars(library_texts).items() if name.isupper())
    ours = {text for group in groups for text in group if isinstance(text, str)}
    assert len(ours) > 50
    assert ours - theirs == set()


def test_every_kind_of_notice_has_a_greek_name_for_staff():
    english = {kind: title_of(kind) for kind in WORDING}
    with translation.override("el"):
        assert [kind for kind in WORDING if title_of(kind) == english[kind]] == []
        assert title_of("plan_broken") == "Αθέτηση διακανονισμού"


def test_staff_read_why_mail_failed_in_their_language():
    causes = ("550 No such user", "WorkerLost", "Held back: 535 Bad login", "")
    with translation.override("el"):
        assert list(map(cause_in_words, causes)) == [
            "Απάντηση του διακομιστή e-mail: 550 No such user",
            "Η αποστολή διακόπηκε σε όλες τις προσπάθειες.",
            "Σε αναμονή, λόγω προβλήματος στον δικό μας διακομιστή e-mail: 535 Bad login",
            "",
        ]
