"""Find a change that would serve each party that is left out. Each remedy is checked by a trial insertion."""
