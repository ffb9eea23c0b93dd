"""What one session or token can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from customers.models import User
from revma.access.rights import May, Needs, Tie, permissions_for
from revma.access.sessions import owes_second_step


@dataclass(frozen=True)
class Powers:
    superuser: bool = False
    permissions: frozenset[str] = frozenset()
    ties: Mapping[int, Tie] = field(default_factory=dict)

    @classmethod
    def of(cls, user: User, *, as_staff: bool = True) -> "Powers":
        ties = {
            customer_id: Tie.HOLDER if holder else Tie.GUEST
            for customer_id, holder in user.accesses.values_list("customer", "holder")
        }
        if not (as_staff and user.is_staff):
            return cls(ties=ties)
        if user.is_superuser:
            return cls(superuser=True, ties=ties)
        return cls(permissions=frozenset(user.get_all_permissions()), ties=ties)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Powers":
        ties = dict.fromkeys(stored.get("guest_of", ()), Tie.GUEST)
        ties |= dict.fromkeys(stored.get("holder_of", ()), Tie.HOLDER)
        return cls(stored.get("superuser", False), frozenset(stored.get("permissions", ())), ties)

    def as_json(self) -> dict[str, Any]:
        return {
            "superuser": self.superuser,
            "permissions": sorted(self.permissions),
            "holder_of": [key for key, tie in self.ties.items() if tie is Tie.HOLDER],
            "guest_of": [key for key, tie in self.ties.items() if tie is Tie.GUEST],
        }

    def allow(self, needs: Needs, *, customer_id: int | None = None) -> bool:
        """Say whether staff's permissions allow the deed, or else the tie to this customer."""
        if any(self.superuser or each in self.permissions for each in permissions_for(needs)):
            return True
        if customer_id is None or not isinstance(needs, May) or needs.tie is None:
            return False
        return self.tie_to(customer_id) >= needs.tie

    def tie_to(self, customer_id: int) -> Tie:
        return self.ties.get(customer_id, Tie.NONE)

    def customers_for(self, deed: May) -> list[int]:
        """Return the customers for whom a tie, and not a role, allows the deed."""
        return [key for key, tie in self.ties.items() if deed.tie and tie >= deed.tie]

    def within(self, limit: "Powers") -> "Powers":
        """Keep only what `limit` has too."""
        ties = {
            key: min(tie, limit.ties[key]) for key, tie in self.ties.items() if key in limit.ties
        }
        if self.superuser or limit.superuser:
            return replace(limit if self.superuser else self, ties=ties)
        return Powers(permissions=self.permissions & limit.permissions, ties=ties)


def powers_of(request: HttpRequest) -> Powers:
    """Return the powers of the request's session, worked out once for the request."""
    if not isinstance(request.user, User):
        return Powers()
    if "_powers" not in vars(request):
        vars(request)["_powers"] = Powers.of(request.user, as_staff=not owes_second_step(request))
    return vars(request)["_powers"]


def require(request: HttpRequest, needs: Needs) -> None:
    if not powers_of(request).allow(needs):
        raise PermissionDenied
