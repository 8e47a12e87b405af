"""Where closes and desk records come from."""
