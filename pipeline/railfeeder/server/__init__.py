"""`railfeeder serve`: take bookings and reports through the day, and keep them in the record. See docs/serving.md.

`Service` holds a `DayWriter` for each open date, through which every change to that date passes. `api` and `pages`
are two thin ways to call it.
"""
