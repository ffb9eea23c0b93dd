"""Walks every route as everybody. A route with no rule here fails."""

import re
from copy import deepcopy

import pytest
from django.core.cache import cache
from django.db import transaction
from django.test import Client

from tests.web.routes import address, routes

STAFF = {"agent", "billing", "finance", "read-only", "admin"}
OWNERS = {"holder", "reader"}
SIGNED_IN = STAFF | OWNERS | {"stranger", "no-role"}
EVERYONE = SIGNED_IN | {"anonymous"}
NOBODY = set()


def roles(*names):
    return {*names, "admin"}


AGENT, BILLING, FINANCE = roles("agent"), roles("billing"), roles("finance")
REPORTS = roles("billing", "finance", "read-only")

# A route's name, as a pattern; who gets its page; and who may post to it, if that differs.
RULES = [
    (
        "home|activate|programmes|quote|apply|application|theme|icon|font|health|set_language",
        EVERYONE,
    ),
    ("pay_by_link|pay_result|pay_webhook|stand_in_checkout", EVERYONE),
    ("papers|paper|paper_version", EVERYONE),
    ("signed_contract|arrears", {"holder"}),
    ("pay", OWNERS),
    ("receipt", OWNERS, {"holder"}),
    ("logo|metrics|choose_password", NOBODY),  # Each needs something that this walk lacks.
    ("account_(login|logout|inactive|reset_password.*)|mfa_authenticate|admin:login", EVERYONE),
    ("account_.*_reauthentication_code", NOBODY),  # A mailbox is no proof of who is here.
    ("account|account_(reauthenticate|change_password|set_password)|mfa_.*", SIGNED_IN),
    ("sign_out_elsewhere", SIGNED_IN),
    ("give_up_access", {"reader"}),
    ("contract_home|bills|bill|bill_pdf|readings|photo|use|use_csv|prices", OWNERS, {"holder"}),
    ("payments|discounts|deposit|contract|compare|requests", OWNERS, {"holder"}),
    ("correct_reading|mandate|revoke_mandate|change|leave|withdraw", {"holder"}),
    ("cancel_change|stay|take_back_reading|withdraw_request", {"holder"}),
    ("profile|sharing|unshare|my_data|erase|revoke_token", {"holder"}),
    ("api-root|api-quote|schema|api-docs|api-programmes-.*", EVERYONE),
    ("api-(contracts|bills|deposit-reviews)-list", SIGNED_IN),
    ("api-(readings|requests)-list", SIGNED_IN),
    ("api-payments-list", SIGNED_IN, roles("agent", "finance")),
    ("api-(contracts|bills|readings|payments|requests|deposit-reviews)-detail", OWNERS | STAFF),
    ("api-bills-pdf|api-contracts-(comparison|exit-fee)", OWNERS | STAFF),
    ("api-contracts-(change-programme|notice|withdraw|personal-data)", AGENT | {"holder"}),
    ("api-contracts-cancel-(change|notice)|api-requests-withdraw", AGENT | {"holder"}),
    ("api-contracts-(cancel|reinstate|cure-breach|correct-holder)", AGENT),
    ("api-contracts-(undo-.*|move-.*|exchange-meter|correct-programme|figures)", AGENT | BILLING),
    ("api-contracts-(waive-exit-fee|adjust|cancel-charge)", BILLING | FINANCE),
    ("api-(contracts-cancel-plan|payments-unmatch|collection-steps-withdraw)", FINANCE),
    ("api-(contracts-release-bill|corrections-reopen)", BILLING),
    ("api-readings-take-back", AGENT | BILLING | {"holder"}),
    ("api-readings-decide", AGENT | BILLING),
    ("api-contracts-mandate", {"holder"}),
    (
        "api-contracts-(transfer-debt|instalment-plan)|api-payments-(refund|reverse|match|split)",
        FINANCE,
    ),
    ("api-readings-correct|api-corrections-apply", BILLING),
    ("api-(collection-steps|corrections)-(list|detail)", STAFF),
    ("api-reports-detail|desk_report|desk_export|desk_reconciliation", REPORTS),
    ("desk_search|desk_template|desk_readiness|admin:app_list", STAFF),
    (
        "admin:(index|logout|password_change.*|jsi18n|search|toggle_sidebar)|desk_language",
        STAFF | {"no-role"},
    ),
    ("admin:(autocomplete|view_on_site|.*_(add|delete))", NOBODY),
    ("admin:customers_user_.*|admin:revma_apitoken_(change|history|revoke)", {"admin"}),
    ("admin:customers_contract_cancel_change", AGENT),
    ("admin:customers_contract_undo_change", AGENT | BILLING),
    ("admin:.*_changelist", STAFF),
    ("admin:.*_(change|history|simple_history)", STAFF, NOBODY),
    ("admin:customers_(note_.*|contract_add_note)", AGENT | BILLING | FINANCE),
    ("admin:customers_contract_view_as", AGENT),
    ("desk_stop_viewing", STAFF | {"no-role"}),
    ("admin:.*_(pdf|photo|receipt|xlsx)", STAFF),
    ("admin:billing_tax(document|exchange)_.*", BILLING | FINANCE),
    ("admin:billing_(taxgroup|remittance)_.*", FINANCE),
    ("admin:(billing_billtexts|customers_paper)_.*", BILLING),
    ("admin:(billing_(operatororder|ordertable)_.*|customers_contract_arrears)", AGENT | FINANCE),
    ("admin:customers_contract_meter_number", AGENT | BILLING),
    ("admin:billing_takeover_(invite|stop_inviting)", AGENT | BILLING),
    ("admin:(billing_(takeover|parallelrun)_.*|customers_contract_discard)", BILLING),
    ("admin:customers_(customer|application|socialstatus|notice)_.*|admin:billing_case_.*", AGENT),
    (
        "admin:customers_contract_(add_reading|exchange|own_details)|admin:customers_(supply_edit|reading_(accept|refuse))",
        AGENT | BILLING,
    ),
    ("admin:billing_(bill_(resend|resume)|printbatch_make(_all)?)", AGENT | BILLING),
    (
        "admin:customers_contract_(start|change_programme|change_use|log_request|notice|cancel_notice)",
        AGENT,
    ),
    ("admin:customers_contract_(withdraw|breach|terminate|set_vulnerable|add_social)", AGENT),
    ("admin:customers_contract_(pay|revoke_mandate)", AGENT | FINANCE),
    (
        "admin:customers_contract_operator_item|admin:revma_upload_(upload|commit|retry)",
        BILLING | FINANCE,
    ),
    (
        "admin:customers_contract_(refund|write_off|transfer|plan|review_deposit|set_deposit|add_stay|add_legal_case)",
        FINANCE,
    ),
    (
        "admin:billing_(payment_(match|reverse|unmatch)|debitfile_(xml|prepare|cancel)|collectionstep_confirm)",
        FINANCE,
    ),
    ("admin:billing_payment_(split|set_aside|debits|payout|bring_back|confirm)", FINANCE),
    ("admin:billing_(bank(account|statement|entry|line)|refund|refundfile)_.*", FINANCE),
    ("admin:(customers_contract_request_refund|billing_onlineorder_seen)", FINANCE),
    ("admin:billing_onlineorder_ask", AGENT | FINANCE),
    ("admin:billing_correction_retry", BILLING),
    ("admin:customers_contract_(cancel|reinstate|cure|refuse_renewal)", AGENT),
    ("admin:customers_contract_correct_holder", AGENT),
    ("admin:customers_contract_(move_.*|undo_start|correct_programme)", AGENT | BILLING),
    ("admin:customers_datedfigure_remove", AGENT | BILLING),
    ("admin:customers_contract_(adjust|cancel_charge|waive_fee|restore_fee)", BILLING | FINANCE),
    ("admin:customers_contract_cancel_plan|admin:billing_(stay|legalcase)_remove", FINANCE),
    ("admin:billing_(bill_unwaive|collectionstep_withdraw)", FINANCE),
    ("admin:customers_(reading_take_back|datedfigure_set_rates|termschange_withdraw)", BILLING),
    ("admin:(billing_(correction_reopen|hold_release)|tariffs_programme_withdraw)", BILLING),
    ("admin:billing_jobrun_retry", AGENT | BILLING | FINANCE),
    ("admin:billing_(depositreview_(adopt|approve|decline)|stay_edit|bill_waive)", FINANCE),
    (
        "admin:customers_(reading_(correct|release)|termschange_announce)|admin:billing_bill_(release|retry)",
        BILLING,
    ),
    (
        "admin:billing_(billrun_(preview|start)|correction_(examine|apply|dismiss)|simulation_simulate)",
        BILLING,
    ),
    (
        "admin:tariffs_(programme_(prices|edit|copy|create)|rate_confirm|(promotion|rate|enteredprice)_(create|edit|remove))",
        BILLING,
    ),
]
# The admin's own redirects, which lead to pages that have rules.
UNNAMED = r"admin/.*(<path:object_id>/|\(\?P<url>.*)"
# The walk as everybody else is left to CI.
MARKS = {"admin": pytest.mark.long, "anonymous": pytest.mark.once}
SECRETS = ("Παπαδόπουλος 1", "70000000101", "customer1@example.com")


def rule_for(route):
    for pattern, readers, *writers in RULES:
        if re.fullmatch(pattern, route.name):
            return readers, writers[0] if writers else readers
    assert not route.name, f"{route.name} has no access rule"
    assert re.fullmatch(UNNAMED, route.pattern), f"{route.pattern} has no access rule"
    return STAFF | {"no-role"}, STAFF | {"no-role"}


def turned_away(response):
    to_sign_in = re.match(r"/(admin|accounts)/login/\?next=", response.get("Location", ""))
    # The admin answers a record that it will not show with a redirect to its home page.
    return (
        response.status_code in (401, 403, 404)
        or bool(to_sign_in)
        or response.get("Location") == "/admin/"
    )


@pytest.mark.parametrize(
    "who",
    [
        pytest.param(who, marks=MARKS.get(who, (pytest.mark.once, pytest.mark.long)))
        for who in sorted(EVERYONE)
    ],
)
def test_nobody_gets_what_is_not_theirs(world, who, stand_in):
    client, wrong = Client(), []
    headers = {"Authorization": f"Bearer {world.tokens[who]}"} if who in world.tokens else {}
    if who in world.users:
        client.force_login(world.users[who])
    signed_in = deepcopy(client.cookies)
    for route in routes():
        url = address(route, world)
        for method, allowed in zip(("get", "post"), rule_for(route), strict=True):
            writes = method == "post" or "do/" in route.pattern
            if writes and who in allowed and who in STAFF - {"admin"}:
                continue  # `test_writes` shows, with forms filled in, that those who may, can.
            cache.clear()
            with transaction.atomic():
                body = (
                    {"data": "{}", "content_type": "application/json"}
                    if method == "post" and url.startswith("/api/")
                    else {}
                )
                response = getattr(client, method)(url, headers=headers, **body)
                transaction.set_rollback(True)
            client.cookies = deepcopy(signed_in)
            if response.status_code == 405:
                continue
            if who not in allowed and not turned_away(response):
                wrong.append(f"{method} {url} let {who} in with {response.status_code}")
            lenient = (
                method == "post"
                or not route.name
                or re.match("mfa_|account_|home|admin:(login|app_list)", route.name)
            )
            if who in allowed and turned_away(response) and not lenient:
                wrong.append(f"{method} {url} refused {who} with {response.status_code}")
            text = (
                b"".join(response).decode(errors="ignore") if response.streaming else response.text
            )
            if who in ("anonymous", "stranger", "no-role") and any(
                secret in text for secret in SECRETS
            ):
                wrong.append(f"{method} {url} shows {who} somebody's data")
            if "<script>alert" in text and "html" in response["Content-Type"]:
                wrong.append(f"{method} {url} turns a name into markup")
    assert wrong == []


def test_a_route_without_a_rule_fails_the_walk():
    with pytest.raises(AssertionError, match="no access rule"):
        rule_for(next(routes())._replace(name="something_new"))
