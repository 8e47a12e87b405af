"""General numerical tools: Newton's method, threads and compilation."""
