import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, Permission
from django.urls import reverse

from customers.access import share
from customers.models import Access, User
from tests.access.people import NEW_PASSWORD, Person, api, give_second_step, mail_to
from tests.supplier import PASSWORD


def role(name):
    return Group.objects.get(name=name)


def handle_money():
    return Permission.objects.get(codename="handle_money")


def close_and_open_again(user, administrator):
    for is_active in (False, True):
        administrator.operate("customers_user_edit", user, is_active=is_active)


def set_password_by_command(user, administrator):
    user.set_password(NEW_PASSWORD)
    user.save()


CHANGES = {
    "a password reset": lambda user, _: Person().reset_password(user.email),
    "a password set by command": set_password_by_command,
    "two steps removed": lambda user, by: by.operate("customers_user_reset_totp", user),
    "two steps removed in a shell": lambda user, _: Authenticator.objects.all().delete(),
    "a promotion": lambda user, by: by.operate(
        "customers_user_edit", user, groups=[role("agent").pk, role("finance").pk]
    ),
    "a grant from the permission's side": lambda user, _: handle_money().user_set.add(user),
    "every role taken away": lambda user, _: user.groups.clear(),
    "a permission of its own": lambda user, _: user.user_permissions.add(handle_money()),
    "closed and opened again": close_and_open_again,
    "signed out by an administrator": lambda user, by: by.operate("customers_user_sign_out", user),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_a_login_ends_its_sessions_and_tokens(supplier, administrator, change):
    user = supplier.staff("agent")
    person = Person().sign_in(user.email, secret=give_second_step(user))
    program = api(person.make_token())
    assert program.get("/api/v1/corrections/").status_code == 200
    CHANGES[change](user, administrator)
    assert (program.get("/api/v1/corrections/").status_code, person.email) == (401, None)
    assert administrator.opens("/admin/")


def test_saving_a_login_unchanged_or_hashing_its_password_afresh_ends_nothing(
    supplier, administrator
):
    user = supplier.staff("agent")
    program = api(Person().sign_in(user.email).make_token())
    administrator.operate("customers_user_edit", user)
    weak = make_password(PASSWORD, salt="short")
    User.objects.filter(pk=user.pk).update(password=weak)
    Person().sign_in(user.email)
    assert User.objects.get(pk=user.pk).password != weak
    assert program.get("/api/v1/corrections/").status_code == 200


@pytest.mark.parametrize("change", ["password", "second step"])
def test_whoever_makes_the_change_stays_signed_in_and_is_told(supplier, change):
    email = supplier.login(supplier.contract(language="en")).email
    here, there = Person().sign_in(email), Person().sign_in(email)
    program = api(there.make_token())
    if change == "password":
        form = {"oldpassword": PASSWORD, "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
        here.post(reverse("account_change_password"), form)
    else:
        here.set_up_two_steps()
    assert (here.email, there.email) == (email, None)
    assert program.get("/api/v1/bills/").status_code == 401
    (told,) = mail_to(email)
    assert "signed out everywhere else" in told.body


def test_a_token_gains_nothing_and_keeps_nothing_when_its_role_changes(supplier):
    program = api(Person().sign_in(supplier.staff("agent").email).make_token())
    role("agent").permissions.add(Permission.objects.get(codename="read_reports"))
    report = "/api/v1/reports/vat/?first_day=2025-01-01&last_day=2025-12-31"
    assert program.get(report).status_code == 403
    role("agent").permissions.remove(Permission.objects.get(codename="view_contract"))
    assert program.get("/api/v1/corrections/").status_code == 403


def test_a_token_gains_nothing_from_a_change_that_no_signal_tells_of(supplier):
    program = api(Person().sign_in(supplier.login(supplier.contract()).email).make_token())
    User.objects.update(is_staff=True, is_superuser=True)
    assert program.get("/api/v1/corrections/").status_code == 403


def test_a_customers_token_has_the_accounts_of_its_day_while_they_last(supplier):
    own, shared_before, shared_after = (supplier.contract() for _ in range(3))
    user = supplier.login(own)
    share(shared_before.customer, email=user.email)
    program = api(Person().sign_in(user.email).make_token())
    share(shared_after.customer, email=user.email)
    second_supply = supplier.contract(customer=1)

    def seen():
        return {each["id"] for each in program.get("/api/v1/contracts/").json()["results"]}

    assert seen() == {own.pk, second_supply.pk, shared_before.pk}
    Access.objects.update(holder=True)
    assert program.get(f"/api/v1/contracts/{shared_before.pk}/personal-data/").status_code == 403
    shared_before.customer.accesses.all().delete()
    assert seen() == {own.pk, second_supply.pk}


def test_a_token_made_before_two_steps_were_required_has_no_staff_power(supplier, settings):
    program = api(Person().sign_in(supplier.staff("admin").email).make_token())
    settings.REVMA_STAFF_NEED_TOTP = True
    assert program.get("/api/v1/corrections/").status_code == 403


@pytest.mark.parametrize(
    ("who", "method", "date", "taken"),
    [
        ("agent", "bank", "2025-09-02", False),
        ("agent", "bank", "2025-10-05", False),
        ("agent", "cash", "2025-09-27", False),
        ("agent", "cash", "2025-09-28", True),
        ("agent", "card", "2025-10-05", True),
        ("finance", "bank", "2025-09-02", True),
    ],
)
def test_an_agent_takes_only_recent_cash_and_cards_at_either_door(
    supplier, clock, who, method, date, taken
):
    contract, person = supplier.contract(), Person().sign_in(supplier.staff(who).email)
    sent = api(person.make_token()).post(
        "/api/v1/payments/",
        {"contract": contract.pk, "amount": "5000.00", "date": date, "method": method},
        content_type="application/json",
        headers={"Idempotency-Key": "1"},
    )
    paid = {"amount": "5000", "day": date, "method": method, "confirmed": "yes"}
    person.operate("customers_contract_pay", contract, **paid)
    assert (sent.status_code, contract.payments.count()) == ((201, 2) if taken else (403, 0))
