from django.apps import AppConfig


class RevmaConfig(AppConfig):
    name = "revma"

    def ready(self) -> None:
        # Makes Revma's Celery app the one that tasks are queued on.
        import revma.celery  # noqa: F401
