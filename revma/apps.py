from django.apps import AppConfig


class RevmaConfig(AppConfig):
    name = "revma"

    def ready(self) -> None:
        from revma.glossary import name_everything

        name_everything()
        # Makes Revma's Celery app the one that tasks are queued on, and registers the checks.
        from revma import celery, checks  # noqa: F401
        from revma.access import ending  # noqa: F401
