"""Unfold has no translations. Naming here the texts that our pages show puts them in ours."""

from django.utils.translation import gettext_noop

SHOWN_BY_UNFOLD = (
    gettext_noop("All applications"),
    gettext_noop("False"),
    gettext_noop("Go back"),
    gettext_noop("No results found"),
    gettext_noop("Reset filters"),
    gettext_noop("Run"),
    gettext_noop("Select action"),
    gettext_noop("Select action to run"),
    gettext_noop("Select all %(total_count)s %(module_name)s"),
    gettext_noop("Select all rows"),
    gettext_noop("Select record"),
    gettext_noop("This page yielded into no results. Create a new item or reset your filters."),
    gettext_noop("True"),
    gettext_noop("Type to search"),
    gettext_noop("You have been successfully logged out from the administration"),
)
