"""General numerical tools: Newton's method and threads."""
