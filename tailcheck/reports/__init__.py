"""HTML, terminal and file output."""
