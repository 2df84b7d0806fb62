"""Choosing the settings whose value is "tune": trials, the search over them, and the record of its results."""
