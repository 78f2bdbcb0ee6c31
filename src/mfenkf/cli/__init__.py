"""The ``mfenkf`` command."""

from mfenkf.cli.command import main

__all__ = ["main"]
