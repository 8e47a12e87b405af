"""A bank's own P&L, VaR, ES and PIT files."""
