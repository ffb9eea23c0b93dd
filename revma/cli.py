"""The `revma` command, which is also `manage.py`."""

import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "revma.settings")
    if sys.argv[1:2] == ["demo"]:
        from revma.demo.environment import enter_demo

        enter_demo(sys.argv[2:])

    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        settings.INSTALLED_APPS  # noqa: B018
    except ImproperlyConfigured as error:
        sys.exit(f"Revma cannot start: {error}")
    execute_from_command_line(sys.argv)
