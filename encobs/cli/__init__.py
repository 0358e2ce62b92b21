from encobs.cli.arguments import main

__all__ = ["main"]
