"""The command: its arguments, stock files, results folders, reports and comparisons."""
