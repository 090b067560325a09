"""How large an input may be. Each limit lies well above real use; past it comes a quick refusal."""

YAML_BYTES = 10_000_000
DATA_BYTES = 200_000_000
"""Of a table, profile, schedule or imported file, and of what an xlsx or Parquet file unpacks to."""
CELLS = 20_000_000
NESTING = 32
YAML_VALUES = 500_000
"""In a YAML file, counting each use of an alias; also the cells in all tables of a scenario."""
EXTENDS = 16
STEPS = 5_000_000
