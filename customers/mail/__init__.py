"""E-mail to customers: what it says, and getting it there once."""
