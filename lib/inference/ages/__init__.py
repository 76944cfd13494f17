"""Fits of the age-structured model: its posterior mode, and its whole posterior."""
