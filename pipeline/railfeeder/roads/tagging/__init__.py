"""What OpenStreetMap's tags mean for a bus or a walker: access, conditions, limits and speeds."""
