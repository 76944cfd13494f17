"""The ledger: every published number beside its recomputed value, and what each rests on."""

from .agreement import *  # noqa: F403 (its names were released under this path)
