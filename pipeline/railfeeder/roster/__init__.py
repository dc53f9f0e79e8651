"""Named drivers, and the roster that gives each duty of several dates to a driver."""
