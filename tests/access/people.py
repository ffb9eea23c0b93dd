"""A person at a browser, who goes through the real pages."""

import re
import time

from allauth.mfa.totp.internal.auth import (
    TOTP,
    format_hotp_value,
    generate_totp_secret,
    hotp_value,
)
from django.core import mail
from django.core.cache import cache
from django.test import Client
from django.urls import reverse

from tests.supplier import PASSWORD, run_queued_tasks

NEW_PASSWORD = "quite another phrase"


def code_of(secret):
    cache.clear()  # Or the same code would count as used.
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30))


def give_second_step(user):
    secret = generate_totp_secret()
    TOTP.activate(user, secret)
    return secret


def mail_to(address):
    run_queued_tasks()
    return [each for each in mail.outbox if each.to == [address]]


def link_sent_to(address):
    return re.search(r"https?://[^/]+(/\S*)", mail_to(address)[-1].body)[1]


def api(token):
    return Client(headers={"Authorization": f"Bearer {token}"})


class Person(Client):
    def sign_in(self, email, password=PASSWORD, *, secret=None):
        self.post("/accounts/login/", {"login": email, "password": password})
        if secret:
            self.post(reverse("mfa_authenticate"), {"code": code_of(secret)})
        return self

    @property
    def email(self):
        """Whom the site takes this browser for, if anybody."""
        page = self.get("/account/")
        return page.context["user"].email if page.status_code == 200 else None

    def opens(self, url):
        return self.get(url).status_code == 200

    def sees(self, contract):
        return self.opens(reverse("bills", args=[contract.pk]))

    def make_token(self):
        page = self.post("/account/", {"name": "App"})
        return page.context["token"] if page.status_code == 200 else None

    def set_up_two_steps(self):
        self.post(reverse("account_reauthenticate"), {"password": PASSWORD})
        secret = self.get(reverse("mfa_activate_totp")).context["form"].secret
        self.post(reverse("mfa_activate_totp"), {"code": code_of(secret)})
        return secret

    def reset_password(self, email, password=NEW_PASSWORD):
        run_queued_tasks()
        self.post(reverse("account_reset_password"), {"email": email})
        form = self.get(link_sent_to(email)).url
        return self.post(form, {"password1": password, "password2": password}, follow=True)

    def activate(self, contract, password=NEW_PASSWORD):
        contract.customer.refresh_from_db()
        asked = {"tax_id": contract.customer.tax_id, "supply_number": contract.supply_number}
        self.post("/activate/", asked)
        self.post(link_sent_to(contract.customer.email), {"password": password})
        return self.sign_in(contract.customer.email, password)

    def change_address(self, customer, email):
        return self.post(
            reverse("profile", args=[customer.pk]), {"email": email, "language": "en"}, follow=True
        )

    def operate(self, name, record=None, /, **changes):
        """Send a back-office form as it was shown, with these changes."""
        url = reverse(f"admin:{name}", args=[record.pk] if record else [])
        shown = {field.name: field.value() for field in self.get(url).context["form"]}
        sent = {
            key: value for key, value in (shown | changes).items() if value not in (None, False)
        }
        return self.post(url, sent)
