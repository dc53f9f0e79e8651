"""Choose the stops at which riders meet a bus."""
