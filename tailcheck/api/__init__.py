"""The functions that `tailcheck` exports. The commands call the same ones."""
