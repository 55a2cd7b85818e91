"""A ranking for people to read: in the terminal, as plots, and as an HTML page."""
