"""Getting bills paid: reminders, plans, disconnection, and closing an ended account."""
