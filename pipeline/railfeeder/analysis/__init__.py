"""Turn a solver's plan into an `Outcome`: blocks and runs with their times, figures, delays and remedies."""
