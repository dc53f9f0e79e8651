"""Read the table of bookings, and match each booking to a train."""
