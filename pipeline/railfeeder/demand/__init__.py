"""Bookings, trips seen in phone records, and zones in; stops and demand points out."""
