"""Subspace DANE, which is not the paper's."""
