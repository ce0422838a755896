"""Tables from laboratories, read as they are really saved."""
