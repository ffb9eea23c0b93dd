from datetime import timedelta

import pytest
import time_machine
from allauth.mfa.models import Authenticator
from django.contrib.auth.models import Group
from django.core.management import call_command
from django.core.management.utils import get_random_secret_key
from django.urls import reverse
from django.utils import timezone

from customers.models import Notice, User
from tests.access.people import (
    NEW_PASSWORD,
    Person,
    code_of,
    give_second_step,
    link_sent_to,
    mail_to,
)
from tests.supplier import PASSWORD


def later(**time):
    return time_machine.travel((timezone.now() + timedelta(**time)).timestamp())


@pytest.mark.parametrize("who", ["read-only", None])
def test_the_admins_own_form_signs_nobody_in(supplier, who):
    chief, person = supplier.staff("admin"), Person()
    if who:
        person.sign_in(supplier.staff(who).email)
    person.post("/admin/login/", {"username": chief.email, "password": PASSWORD})
    assert person.email == (who and "read-only@example.com")


def test_the_admins_own_form_changes_no_password(supplier):
    person = Person().sign_in(supplier.staff("agent").email)
    form = {"old_password": PASSWORD, "new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    assert person.post("/admin/password_change/", form).url == "/accounts/password/change/"
    assert User.objects.get().check_password(PASSWORD)


def test_signing_in_leads_back_to_the_back_office_page_that_was_asked_for(supplier):
    person = Person()
    form = person.get("/admin/find/?q=1", follow=True)
    credentials = {"login": supplier.staff("agent").email, "password": PASSWORD}
    sent = person.post(form.redirect_chain[-1][0], credentials)
    assert sent.url == "/admin/find/?q=1"


def test_only_the_session_that_passed_the_second_step_has_staff_power(supplier, two_steps_required):
    email = supplier.staff("agent").email
    thief, owner = Person().sign_in(email), Person().sign_in(email)
    assert owner.get("/admin/").url == reverse("mfa_activate_totp")
    secret = owner.set_up_two_steps()
    assert (owner.opens("/admin/"), thief.opens("/admin/"), thief.email) == (True, False, None)
    assert not Person().sign_in(email).opens("/admin/")
    assert Person().sign_in(email, secret=secret).opens("/admin/")


def test_a_session_made_without_the_second_step_is_asked_for_it(supplier, two_steps_required):
    user, person = supplier.staff("agent"), Person()
    secret = give_second_step(user)
    person.force_login(user)
    person.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    assert (person.opens("/admin/"), person.make_token()) == (False, None)
    person.post(person.get("/admin/").url, {"code": code_of(secret)})
    assert person.opens("/admin/")


def test_removing_ones_own_second_step_ends_staff_power(supplier, two_steps_required):
    person = Person().sign_in(supplier.staff("agent").email)
    person.set_up_two_steps()
    person.post(reverse("mfa_deactivate_totp"))
    assert (person.email, person.opens("/admin/")) == ("agent@example.com", False)


def test_a_reset_before_the_first_sign_in_leaves_two_steps_possible(db, two_steps_required):
    User.objects.create_superuser("first@example.com", PASSWORD)
    Person().post(reverse("account_reset_password"), {"email": "first@example.com"})
    person = Person().sign_in("first@example.com")
    person.set_up_two_steps()
    assert person.opens("/admin/")


def test_a_reset_does_not_skip_the_second_step(supplier):
    user = supplier.login(supplier.contract())
    give_second_step(user)
    person = Person()
    person.reset_password(user.email)
    assert person.sign_in(user.email, NEW_PASSWORD).email is None


def test_a_reset_link_lasts_an_hour_and_is_not_kept(supplier):
    email = supplier.login(supplier.contract()).email
    Person().post(reverse("account_reset_password"), {"email": email})
    link = link_sent_to(email)
    assert link not in str(list(Notice.objects.values()))
    with later(minutes=61):
        assert Person().get(link, follow=True).context["token_fail"]
    with later(minutes=59):
        assert "password1" in Person().get(link, follow=True).text


def test_in_production_a_reset_link_ignores_the_host_that_the_request_names(supplier, settings):
    settings.REVMA_PRODUCTION, settings.ALLOWED_HOSTS = True, ["*"]
    email = supplier.login(supplier.contract()).email
    Person(HTTP_HOST="other.example").post(reverse("account_reset_password"), {"email": email})
    assert "http://localhost:8000/accounts/password/reset/key/" in mail_to(email)[0].body


def test_wrong_passwords_are_counted_for_the_login_whatever_host_is_named(supplier):
    email = supplier.login(supplier.contract()).email
    for port in range(5):
        Person(HTTP_HOST=f"localhost:{8000 + port}").sign_in(email, "wrong")
    assert Person(HTTP_HOST="localhost:9000").sign_in(email).email is None


@pytest.mark.parametrize(
    "password", ["SampleEnergy2026!", "customer1@example.com", "Ρεύμα-Revma-1"]
)
def test_a_password_made_of_our_name_or_the_address_is_refused(supplier, password):
    assert Person().activate(supplier.contract(), password).email is None


@pytest.mark.parametrize(
    ("visits", "stays"),
    [([59], True), ([61], False), (range(50, 720, 50), True), (range(50, 760, 50), False)],
)
def test_a_session_ends_when_idle_and_when_old(supplier, settings, visits, stays):
    settings.REVMA_SESSION_IDLE_MINUTES, settings.REVMA_SESSION_HOURS = 60, 12
    person = Person().sign_in(supplier.login(supplier.contract()).email)
    for minutes in visits:
        with later(minutes=minutes):
            signed_in = bool(person.email)
    assert signed_in == stays


def test_an_old_session_gives_its_password_again_before_a_lasting_change(supplier):
    contract = supplier.contract()
    customer, person = contract.customer, Person().sign_in(supplier.login(contract).email)
    with later(minutes=11):
        for name, arguments, form in (
            ("account", [], {"name": "App"}),
            ("sharing", [customer.pk], {"email": "guest@example.com"}),
            ("erase", [customer.pk], {"agreed": "on"}),
            ("profile", [customer.pk], {"email": "new@example.com", "language": "el"}),
        ):
            asked = person.post(reverse(name, args=arguments), form)
            assert asked.url.startswith("/accounts/reauthenticate/")
        customer.refresh_from_db()
        assert (customer.email, customer.accesses.count()) == ("customer1@example.com", 1)
        cookie = person.session.session_key
        person.post(asked.url, {"password": PASSWORD})
        customer.refresh_from_db()
        assert (customer.email, person.session.session_key == cookie) == ("new@example.com", False)


def test_the_account_page_lists_sessions_and_ends_the_others(supplier):
    email = supplier.login(supplier.contract()).email
    phone = Person(HTTP_USER_AGENT="Mozilla/5.0 (Linux; Android 14) Chrome/130 Safari/537")
    phone.sign_in(email)
    desk = Person().sign_in(email)
    assert "Chrome, Android" in desk.get("/account/").text
    desk.post(reverse("sign_out_elsewhere"))
    assert (desk.email, phone.email) == (email, None)


def test_new_staff_choose_their_own_password(administrator):
    roles = [Group.objects.get(name="agent").pk]
    administrator.operate("customers_user_create", email="new@example.com", roles=roles)
    assert link_sent_to("new@example.com") == reverse("account_reset_password")
    person = Person()
    person.reset_password("new@example.com")
    assert person.sign_in("new@example.com", NEW_PASSWORD).opens("/admin/")


def test_an_administrator_cannot_lock_themselves_out(administrator):
    own = User.objects.get()
    assert (
        "your own login" in administrator.operate("customers_user_edit", own, is_active=False).text
    )
    assert administrator.opens("/admin/")


def test_two_step_secrets_are_not_in_the_database(supplier):
    user = supplier.login(supplier.contract())
    person = Person().sign_in(user.email)
    secret = person.set_up_two_steps()
    stored = {each.type: each.data for each in Authenticator.objects.all()}
    assert secret not in f"{stored} {dict(person.session)}"
    assert stored["recovery_codes"]["seed"].startswith("sealed:")
    code = person.get(reverse("mfa_view_recovery_codes")).context["unused_codes"][0]
    for works in (True, False):
        other = Person().sign_in(user.email)
        other.post(reverse("mfa_authenticate"), {"code": code})
        assert bool(other.email) == works


def test_setup_seals_the_secrets_again_when_the_key_changes(supplier, settings, capsys):
    user = supplier.login(supplier.contract())
    secret = give_second_step(user)
    old, settings.SECRET_KEY = settings.SECRET_KEY, get_random_secret_key()
    call_command("setup")
    assert "1 login has a two-step secret that cannot be read" in capsys.readouterr().err
    assert Person().sign_in(user.email, secret=secret).email is None
    settings.SECRET_KEY_FALLBACKS = [old]
    call_command("setup")
    settings.SECRET_KEY_FALLBACKS = []
    assert Person().sign_in(user.email, secret=secret).email == user.email


def test_a_command_lets_in_the_only_administrator_who_lost_their_phone(supplier):
    give_second_step(supplier.staff("admin"))
    call_command("remove_two_steps", "Admin@example.com")
    assert Person().sign_in("admin@example.com").email == "admin@example.com"
    assert len(mail_to("admin@example.com")) == 1
