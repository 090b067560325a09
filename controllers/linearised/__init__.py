"""The dispatch on a simulated network: simulate a plan, linearise, solve, and check the answer by simulating again."""
