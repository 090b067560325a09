"""Dispatch models, their solvers, the rolling horizon and rule baselines."""
