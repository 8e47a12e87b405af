"""Import the heavy modules without the garbage collector."""

import gc
from importlib import import_module


def load(*modules: str) -> None:
    """Their objects last, and the collector would search them again and again."""
    gc.disable()
    try:
        for module in modules:
            import_module(module)
    finally:
        gc.freeze()
        gc.enable()
