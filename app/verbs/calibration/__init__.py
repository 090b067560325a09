"""Setting the plant's heat network against a log of measurements, and fitting it to them."""
