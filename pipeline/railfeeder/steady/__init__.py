"""Keep standing bookings' stops and times steady from one date to another."""
