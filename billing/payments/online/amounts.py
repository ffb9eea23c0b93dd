"""The limit of what a customer may pay online."""

from decimal import Decimal

# Anything further above what is owed is more likely a slip than a wish.
MOST_IN_ADVANCE = Decimal(1000)
