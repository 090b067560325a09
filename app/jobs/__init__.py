"""The running of jobs: one run, several in processes or on a cluster, and their progress."""
