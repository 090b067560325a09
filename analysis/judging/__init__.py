"""From the plant's record to indicators, episodes and a verdict."""
