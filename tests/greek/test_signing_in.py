"""allauth's and Django's own texts, as a Greek customer meets them."""

import re
from html import unescape

import pytest
from django.conf import settings
from django.urls import reverse
from django.utils.html import strip_tags

from tests.access.people import NEW_PASSWORD, Person, code_of, link_sent_to, mail_to
from tests.greek.spelling import slips_in
from tests.supplier import PASSWORD

pytestmark = pytest.mark.once


class Reader(Person):
    def read(self, name, form=None):
        """Return the page's words, having checked that they are well-spelt Greek."""
        url = name if name.startswith("/") else reverse(name)
        page = self.get(url, follow=True) if form is None else self.post(url, form, follow=True)
        main = re.search(r"<main.*</main>", page.text, re.S)[0]
        text = " ".join(unescape(strip_tags(main)).split())
        hints = re.findall(r'placeholder="([^"]*)"', main)
        assert slips_in(" ".join([text, *hints])) == []
        assert re.findall(r"\b[a-z]+ [a-z]+ [a-z]+\b", text) == []
        for heading in re.findall(r"<h[12].*?</h[12]>", main, re.S):
            assert not re.search(r"\w +[Α-Ω][ά-ώ]", strip_tags(heading))
        return text


def test_passwords_have_one_name_from_sign_in_to_reset(supplier):
    email, reader = supplier.login(supplier.contract()).email, Reader()
    assert "E-mail Κωδικός πρόσβασης" in reader.read("account_login")
    wrong = {"login": email, "password": "wrong"}
    assert "Λάθος e-mail ή κωδικός πρόσβασης." in reader.read("account_login", wrong)
    assert "κατά την επαναφορά" in reader.read("account_reset_password")
    assert "σας στείλαμε e-mail" in reader.read("account_reset_password", {"email": email})
    link = link_sent_to(email)
    form = reader.get(link).url
    refused = reader.read(form, {"password1": "12345678", "password2": "1"})
    assert "Ο κωδικός πρέπει να έχει τουλάχιστον 10 χαρακτήρες." in refused
    assert "Ο κωδικός δεν μπορεί να έχει μόνο ψηφία." in refused
    done = reader.read(form, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})
    assert "Μπορείτε τώρα να συνδεθείτε" in done
    assert "Ο σύνδεσμος δεν ισχύει πια" in reader.read(link)
    assert [(each.subject, slips_in(each.body)) for each in mail_to(email)] == [
        ("Ορισμός νέου κωδικού πρόσβασης", []),
        ("Ο κωδικός πρόσβασής σας άλλαξε", []),
    ]
    reader.sign_in(email, NEW_PASSWORD)
    changing = {"oldpassword": "wrong", "password1": PASSWORD, "password2": "other"}
    refused = reader.read("account_change_password", changing)
    assert "Ο τρέχων κωδικός πρόσβασης δεν είναι σωστός." in refused
    assert "Οι δύο κωδικοί δεν είναι ίδιοι." in refused
    assert "Θέλετε να αποσυνδεθείτε;" in reader.read("account_logout")
    stranger = Reader()
    tries = [stranger.read("account_login", wrong) for _ in range(6)]
    assert "πολλές αποτυχημένες προσπάθειες" in tries[-1]


def test_two_step_pages_use_the_name_of_their_link(supplier):
    email = supplier.login(supplier.contract(name="Δείγμα")).email
    reader = Reader().sign_in(email)
    reader.cookies[settings.LANGUAGE_COOKIE_NAME] = "el"
    assert "Για προχωρημένους Κλειδιά API" in reader.read("account")
    assert reader.read("mfa_index").startswith("Σύνδεση σε δύο βήματα Εφαρμογή επαλήθευσης")
    reader.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    assert "Λάθος κωδικός επαλήθευσης." in reader.read("mfa_activate_totp", {"code": "1"})
    secret = reader.set_up_two_steps()
    assert "Απομένουν 10 από τους 10 κωδικούς" in reader.read("mfa_view_recovery_codes")
    assert "Θέλετε να συνεχίσετε;" in reader.read("mfa_generate_recovery_codes")
    assert "χωρίς δεύτερο βήμα" in reader.read("mfa_deactivate_totp")
    assert "Λάθος κωδικός πρόσβασης." in reader.read("account_reauthenticate", {"password": "x"})
    assert "Επιβεβαίωση ταυτότητας" in reader.read("mfa_reauthenticate")
    again = Reader().sign_in(email)
    assert "εξαψήφιο κωδικό" in again.read("mfa_authenticate")
    again.post(reverse("mfa_authenticate"), {"code": code_of(secret)})
    assert again.email == email
