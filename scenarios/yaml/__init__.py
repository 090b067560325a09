"""From YAML files, their tables and their profiles to the domain's models."""
