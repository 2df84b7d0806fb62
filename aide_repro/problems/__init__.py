"""Objectives: losses, one node's share, and whole problems."""
