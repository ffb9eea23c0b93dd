"""Paying online: a gateway's client, our orders, and the booking of what the gateway confirms."""
