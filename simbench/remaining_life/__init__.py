"""`life`: the damage and the remaining life after a service record."""
