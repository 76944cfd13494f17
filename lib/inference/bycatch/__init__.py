"""Fits of the bycatch model: its posterior mode, and its whole posterior."""
