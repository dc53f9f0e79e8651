"""A plan after riders have been told their times: its promises, and every change to it."""
