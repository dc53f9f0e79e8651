"""The `railfeeder` command."""

from railfeeder.cli.arguments import entry, main

__all__ = ["entry", "main"]
