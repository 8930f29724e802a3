"""`hofdkit analyze`: `hofdkit decompose`, but for two defaults that the parser sets."""

from hofdkit.cli.commands.decompose import run

__all__ = ["run"]
