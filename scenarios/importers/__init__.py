"""Other tools' networks as editable scenarios. Their files are parsed as data; none of their code is run."""

from cogenloop.scenarios.importers.convert import import_networks

__all__ = ["import_networks"]
