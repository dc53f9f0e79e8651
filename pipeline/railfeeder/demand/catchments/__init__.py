"""The area that each station serves, and the other ways that its residents have to reach a train."""
