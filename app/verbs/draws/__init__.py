"""`validate --draws`: one schedule, executed on many drawn truths."""
