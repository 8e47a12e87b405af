"""One producer a file. `registry.py` beside this folder lists them."""
