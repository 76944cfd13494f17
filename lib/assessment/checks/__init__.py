"""What a fit must pass: each check by itself, and all of them as the acceptance checklist."""
