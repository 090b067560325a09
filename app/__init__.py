"""See what really happens when a combined heat and power schedule is executed."""
