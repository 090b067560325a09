"""Controllers that follow rules: the heating curve, and the replay of a schedule."""
