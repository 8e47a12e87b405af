"""Compiled maximum likelihood for GJR(1,1), GARCH(1,1) and their special cases."""
