"""`Results`, and the two places that its views come from: memory and a project's database."""
