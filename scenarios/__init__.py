"""Reading scenarios, tables, profiles and schedules; importers; built-in cases."""
