"""Unfold's settings. The settings module imports this, so it may import no model."""

from typing import Any

from django.apps import apps
from django.http import HttpRequest
from django.templatetags.static import static
from django.urls import reverse_lazy
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

_MENU: list[tuple[Any, list[tuple[Any, str, str]]]] = [
    (
        _("Customers"),
        [
            (_("Customers"), "person", "customers.customer"),
            (_("Contracts"), "description", "customers.contract"),
            (_("Supplies"), "home", "customers.supply"),
            (_("Applications"), "how_to_reg", "customers.application"),
            (_("Readings"), "speed", "customers.reading"),
            (_("Requests"), "forum", "billing.case"),
            (_("Notes and follow-ups"), "sticky_note_2", "customers.note"),
            (_("Notices"), "mail", "customers.notice"),
            (_("Orders to the operator"), "engineering", "billing.operatororder"),
            (_("Tables of orders"), "table_rows", "billing.ordertable"),
        ],
    ),
    (
        _("Billing"),
        [
            (_("Bill runs"), "play_circle", "billing.billrun"),
            (_("Bills"), "receipt_long", "billing.bill"),
            (_("Held bills"), "pause_circle", "billing.hold"),
            (_("Corrections"), "edit_note", "billing.correction"),
            (_("Print batches"), "print", "billing.printbatch"),
            (_("Imports"), "upload_file", "revma.upload"),
            (_("Daily jobs"), "schedule", "billing.jobrun"),
        ],
    ),
    (
        _("Money"),
        [
            (_("Payments"), "payments", "billing.payment"),
            (_("Online payments"), "credit_card", "billing.onlineorder"),
            (_("Direct debits"), "sync_alt", "billing.debitfile"),
            (_("Refunds"), "undo", "billing.refund"),
            (_("Refund files"), "outbox", "billing.refundfile"),
            (_("Collections"), "gavel", "billing.collectionstep"),
            (_("Deposit reviews"), "savings", "billing.depositreview"),
            (_("Remittances"), "move_up", "billing.remittance"),
            (_("Ledger"), "menu_book", "billing.ledgerentry"),
            (_("Bank accounts"), "account_balance", "billing.bankaccount"),
            (_("Statements"), "article", "billing.bankstatement"),
            (_("Bank entries"), "list", "billing.bankentry"),
            (_("Bank amounts"), "rule", "billing.bankline"),
        ],
    ),
    (
        _("Tariffs"),
        [
            (_("Programmes"), "bolt", "tariffs.programme"),
            (_("Promotions"), "sell", "tariffs.promotion"),
            (_("Rates"), "percent", "tariffs.rate"),
            (_("Dated figures"), "event", "customers.datedfigure"),
            (_("Market prices"), "show_chart", "tariffs.marketday"),
            (_("Entered prices"), "edit_calendar", "tariffs.enteredprice"),
            (_("Changes of terms"), "campaign", "customers.termschange"),
            (_("Simulations"), "science", "billing.simulation"),
        ],
    ),
    (
        _("Access"),
        [
            (_("Logins"), "key", "customers.user"),
            (capfirst(_("API tokens")), "api", "revma.apitoken"),
            (_("Who did what"), "history", "admin.logentry"),
        ],
    ),
]
_LAW = [
    (_("Tax documents"), "verified", "billing.taxdocument"),
    (_("Tax requests and files"), "swap_horiz", "billing.taxexchange"),
    (_("Tax mapping"), "account_tree", "billing.taxgroup"),
    (_("Bill texts"), "notes", "billing.billtexts"),
    (_("Terms and notices"), "policy", "customers.paper"),
]
_TAKING_OVER = [
    (_("Take-overs"), "move_to_inbox", "billing.takeover"),
    (_("Past bills"), "inventory_2", "billing.importedbill"),
    (_("Parallel runs"), "compare_arrows", "billing.parallelrun"),
]
# The share of white (negative: black) in each of Unfold's shades of the supplier's colour.
_SHADES = {
    50: 0.95,
    100: 0.88,
    200: 0.75,
    300: 0.55,
    400: 0.3,
    500: 0.08,
    600: 0,
    700: -0.15,
    800: -0.3,
    900: -0.45,
    950: -0.6,
}


def unfold_settings(supplier: dict[str, str]) -> dict[str, Any]:
    start = [
        {"title": _("Home"), "icon": "home", "link": reverse_lazy("admin:index")},
        {"title": _("Search"), "icon": "search", "link": reverse_lazy("desk_search")},
        {
            "title": _("Reports"),
            "icon": "table_view",
            "link": reverse_lazy("desk_report", args=["trial-balance"]),
            "permission": lambda request: _may(request, "READ_REPORTS"),
        },
        {
            "title": _("Reconciliation"),
            "icon": "balance",
            "link": reverse_lazy("desk_reconciliation"),
            "permission": lambda request: _may(request, "READ_REPORTS"),
        },
        {
            "title": _("Before real bills"),
            "icon": "checklist",
            "link": reverse_lazy("desk_readiness"),
            "permission": lambda request: _may(request, "SEE_STAFF_WORK"),
        },
    ]
    groups = [
        {"title": title, "items": [_item(*each) for each in items], "collapsible": place > 0}
        for place, (title, items) in enumerate(
            (
                *_MENU,
                (_("Tax and terms"), _LAW),
                (_("Earlier system"), _TAKING_OVER),
            )
        )
    ]
    return {
        "SITE_TITLE": supplier["name"],
        "SITE_HEADER": supplier["name"],
        "SITE_SYMBOL": "bolt",
        "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/icon.svg"}],
        "THEME": "light",
        "STYLES": [lambda request: static("desk.css")],
        "SCRIPTS": [lambda request: static("desk.js"), lambda request: static("desk_files.js")],
        "DASHBOARD_CALLBACK": "revma.backoffice.dashboard.context",
        "COLORS": {
            "primary": {str(name): _shade(supplier["colour"], mix) for name, mix in _SHADES.items()}
        },
        "SIDEBAR": {"navigation": [{"items": start}, *groups]},
    }


def _item(title: Any, icon: str, model: str) -> dict[str, Any]:
    app, name = model.split(".")
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(f"admin:{app}_{name}_changelist"),
        "permission": lambda request: _may_list(request, model),
    }


def _may(request: HttpRequest, deed: str) -> bool:
    from revma.access.powers import powers_of
    from revma.access.rights import May

    return powers_of(request).allow(May[deed])


def _may_list(request: HttpRequest, model: str) -> bool:
    from django.contrib import admin

    return admin.site.get_model_admin(apps.get_model(model)).has_view_permission(request)


def _shade(colour: str, mix: float) -> str:
    target = 255 if mix > 0 else 0
    return (
        "#"
        + bytes(
            round(each + (target - each) * abs(mix)) for each in bytes.fromhex(colour[1:])
        ).hex()
    )
