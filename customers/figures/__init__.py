"""A supply's figures and a customer's statuses, each with the day from which it holds."""
