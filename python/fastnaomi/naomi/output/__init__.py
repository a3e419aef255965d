"""The output package: the tables that Naomi's users know, the report and the saved fit."""

from fastnaomi.naomi.output.package import write_package

__all__ = ["write_package"]
