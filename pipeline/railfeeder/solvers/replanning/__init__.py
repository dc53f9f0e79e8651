"""Plan the remainder of a day that has begun, with the same kernel and search as a whole day."""
