"""What customers and staff can learn from an account, without changing it."""
