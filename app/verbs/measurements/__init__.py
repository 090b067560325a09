"""What all verbs that read a log share: its defects, what drove the water, and the replay of that."""
