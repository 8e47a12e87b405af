"""Read vectors of scenario P&Ls and the desk tree, and make books of them."""
