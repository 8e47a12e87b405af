"""Size and power simulations, and the length of a backtest."""
