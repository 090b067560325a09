"""The keys of the scenario format, as shapes and as a JSON Schema."""
