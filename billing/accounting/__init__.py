"""For the accountant: reports, and a check of the books."""
