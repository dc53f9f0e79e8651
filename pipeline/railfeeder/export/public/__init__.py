"""`public/`: what is safe to publish. `build` boils a day down to a `PublicDay`, and the writers see no more."""
