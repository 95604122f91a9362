"""LP and MPS models: `formats` parses them, and `knapsacks` makes a problem of the result."""

from environments.files.models.knapsacks import SIGNS, read_model

__all__ = ["SIGNS", "read_model"]
