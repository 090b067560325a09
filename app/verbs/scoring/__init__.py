"""`score`: a controller on a fixed suite of cases, between two baselines."""
