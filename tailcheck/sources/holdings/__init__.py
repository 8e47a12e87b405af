"""Read positions, and the table of prices that goes with them."""
