"""Plan feeder buses that bring riders to the train they chose."""
