"""Which programmes customers may choose."""

from django.conf import settings

from tariffs.pricing.programme import Programme


def is_offered(programme: Programme) -> bool:
    """An example's prices are made up, so production never offers it."""
    return programme.offered and not (programme.example and settings.REVMA_PRODUCTION)
