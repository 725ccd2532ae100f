"""The `mcphoton` command. Commands import what they need when they run, so that --help is quick."""

from mcphoton.cli._app import main

__all__ = ["main"]
