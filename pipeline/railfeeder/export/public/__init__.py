"""`public/`: files that are safe to publish. `build` reduces a day to a `PublicDay`, all that the writers see."""
