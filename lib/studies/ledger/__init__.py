"""The ledger: every published number beside its recomputed value, and what each rests on."""

from .agreement import MEANINGS, REPRODUCED, counted, tally

__all__ = ["MEANINGS", "REPRODUCED", "counted", "tally"]
