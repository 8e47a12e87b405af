"""Alerts on their way out: to a webhook or by e-mail."""
