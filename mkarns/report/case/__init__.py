"""A port's case in its board's words: the page, and what the terminal shows of it."""
