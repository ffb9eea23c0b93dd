"""The texts and the tax mapping that a supplier starts from."""

from billing.documents.texts import store_sample_texts
from billing.tax.mapping import store_shipped_groups
from customers.papers.samples import store_sample_papers


def store_samples() -> None:
    """Safe to repeat: it adds only what is missing."""
    store_sample_texts()
    store_sample_papers()
    store_shipped_groups()
