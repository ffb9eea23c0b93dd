from typing import Any

from django.db import migrations
from django.db.models import Q

from revma.access import sealing


def limit_tokens(apps: Any, schema_editor: Any) -> None:
    """A stored token counts as made now: it keeps what its owner can do, and gains nothing."""
    permissions = apps.get_model("auth", "Permission").objects
    tokens = apps.get_model("revma", "ApiToken").objects.filter(revoked_at=None)
    for token in tokens.select_related("user").iterator():
        user = token.user
        if not user.is_active:
            continue
        held = permissions.filter(Q(user=user) | Q(group__user=user)) if user.is_staff else []
        token.powers = {
            "superuser": user.is_staff and user.is_superuser,
            "permissions": sorted({f"{p.content_type.app_label}.{p.codename}" for p in held}),
            "holder_of": [each.customer_id for each in user.accesses.filter(holder=True)],
            "guest_of": [each.customer_id for each in user.accesses.filter(holder=False)],
        }
        token.save(update_fields=["powers"])


def seal_secrets(apps: Any, schema_editor: Any) -> None:
    sealing.rewrite_secrets(apps.get_model("mfa", "Authenticator").objects.all(), sealing.reseal)


def unseal_secrets(apps: Any, schema_editor: Any) -> None:
    sealing.rewrite_secrets(apps.get_model("mfa", "Authenticator").objects.all(), sealing.unseal)


class Migration(migrations.Migration):
    dependencies = [
        ("revma", "0002_sign_ins_and_token_powers"),
        ("customers", "0005_fill_holders_own_details"),
        ("mfa", "0003_authenticator_type_uniq"),
    ]
    operations = [
        migrations.RunPython(limit_tokens, migrations.RunPython.noop),
        migrations.RunPython(seal_secrets, unseal_secrets),
    ]
