"""Compiled maximum likelihood for GARCH(1,1) and its special cases."""
