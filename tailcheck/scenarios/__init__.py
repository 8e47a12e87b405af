"""Vectors of scenario P&Ls, the tree along which they add up, and the figures that they give."""
