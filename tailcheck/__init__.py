"""Daily backtesting of Value-at-Risk and Expected Shortfall models."""
