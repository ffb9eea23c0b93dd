"""Getting each bill to its customer, by e-mail or on paper."""
