"""The ways that people can walk, and distances along them."""
