"""The `libration` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

from .entry import main

__all__ = ["main"]
