"""When each row begins and how long it lasts: stamps, zones, steps and meters."""
