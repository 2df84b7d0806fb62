"""Panels, lines, tables and their style, for any runs. Nothing here computes a run."""
