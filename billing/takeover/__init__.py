"""Moving a book in from another system, proving Revma on its bills, and moving a book out."""
