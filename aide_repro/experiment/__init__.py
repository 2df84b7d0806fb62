"""One run: its settings, its result, and the store that keeps it."""
