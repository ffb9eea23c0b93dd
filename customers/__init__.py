"""Users, customers, supplies, meters, readings, and contracts with their life."""
