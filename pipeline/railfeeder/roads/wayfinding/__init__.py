"""Words that tell a driver where a stop is and how to reach it."""
