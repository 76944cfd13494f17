"""Where our runs depart from the printed inputs, and the slips that we found in the paper."""

from collections.abc import Callable

from ..declarations import NOT_PRINTED, Cells, Conclusion, Departure, Slip
from .models import NEW_YEAR, PUPPING, RAMPS


def _leave_out(correction: str) -> Callable[[frozenset[str]], frozenset[str]]:
    """A run's setup is the set of corrections that `model` is told to undo."""
    return lambda undone: undone | {correction}


DEPARTURES = [
    Departure(
        name="sharpnose's maturity",
        printed="Table ALL-1, in which none is mature at age 1",
        used="the same curve one age earlier",
        evidence="The final report has it so, and prints the same results.",
        touches=[Cells(table="AS-3")],
        read_from=[Cells(table="AS-3", quantity="alpha|steepness")],
        undo=_leave_out("maturity one age earlier"),
    ),
    Departure(
        name="sharpnose's shrimp catch of 1981",
        printed="1.68 million",
        used="0.42 million",
        evidence="The final report smoothed it, and prints the same results. The working paper's "
        "text fits the peak better, but its values for 2005 agree only with the smoothed catch.",
        touches=[Cells(table="AS-3")],
        read_from=[Cells(table="AS-3", quantity="*2005*", basis="derived")],
        undo=_leave_out("the 1981 shrimp peak smoothed"),
    ),
    Departure(
        name="the Texas index of 1977 and 1993",
        printed="8.0",
        used="0.8",
        evidence="The final report has 0.8.",
        touches=[Cells(table="AS-3", basis="stand-in")],
        undo=_leave_out("Texas index 0.8, not 8.0, in 1977 and 1993"),
        may_be_our_copy=True,
    ),
    Departure(
        name="the sharpnose fleets' selectivity",
        printed="not printed",
        used="longlines take all older sharks, gillnets the middle ages, and the rest the young",
        evidence="A guess among the curves of the final report's Figure 5.4.",
        touches=[Cells(table="AS-3")],
        undo=NOT_PRINTED,
    ),
    Departure(
        name="bonnethead's shrimp catch",
        printed="Table BH-1's column",
        used="that column less the five other fleets",
        evidence="In 1950-79 and 1995-2005 it equals the final report's shrimp catch plus those "
        "fleets.",
        touches=[Cells(table="BH-3")],
        undo=_leave_out("the shrimp column less the other fleets"),
    ),
    Departure(
        name="bonnethead's early longline and net catches",
        printed="Table BH-1, which rises to the geometric means of 1996-2000, as run S1 does",
        used="for the base run, lines that rise to the catches of 1995",
        evidence="The text says so of the base run.",
        touches=[Cells(run="Bonnethead base")],
        undo=_leave_out(RAMPS),
    ),
    Departure(
        name="bonnethead's juvenile gillnet index of 1996",
        printed="1",
        used="0.602",
        evidence="The final report has 0.602.",
        touches=[Cells(table="BH-3", basis="stand-in")],
        undo=_leave_out("juvenile gillnet index 0.602, not 1, in 1996"),
        may_be_our_copy=True,
    ),
    Departure(
        name="blacknose's maturity",
        printed="0.10 at age 2, and 0.07 at age 3",
        used="the two swapped",
        evidence="Maturity cannot fall with age, and the final report has them swapped.",
        touches=[Cells(table="BN-3")],
        undo=_leave_out("maturity at ages 2 and 3 swapped"),
        may_be_our_copy=True,
    ),
    Departure(
        name="blacknose's growth and weight",
        printed="an L∞ of 80.2 cm, which is sharpnose's",
        used="the final report's, with an L∞ of 104.3 cm",
        evidence="Table ALL-2 gives two species the same L∞.",
        touches=[Cells(table="BN-3")],
        undo=_leave_out("its own growth and weight, not sharpnose's L∞"),
        may_be_our_copy=True,
    ),
    Departure(
        name="the time at which pups are counted",
        printed="the start of the year, in equation 3",
        used="the start of the month of birth",
        evidence="The paper lists a spawning season among its inputs, and this gives its alpha.",
        touches=[Cells()],
        read_from=[Cells(quantity="alpha|steepness", basis="derived")],
        undo=_leave_out(PUPPING),
    ),
    Departure(
        name="the time of body weights",
        printed="not printed",
        used="the middle of the year",
        evidence="It gives sharpnose's MSY.",
        touches=[Cells()],
        read_from=[Cells(table="AS-3", quantity="MSY")],
        undo=NOT_PRINTED,
    ),
    Departure(
        name="the times in B2005/B0",
        printed="no times, which suggests the same for both",
        used="biomass in mid-year, over unfished biomass at the new year",
        evidence="It gives the tables' B2005/B0.",
        touches=[Cells(quantity="B2005/B0")],
        read_from=[Cells(quantity="B2005/B0", basis="derived")],
        undo=_leave_out(NEW_YEAR),
    ),
    Departure(
        name="the error weights",
        printed="not printed",
        used="CVs of 0.6 for indices, 0.3 for catch and 1 for effort",
        evidence="The middle of a grid, taken before any fit was made.",
        touches=[Cells(basis="stand-in")],
        undo=NOT_PRINTED,
    ),
]

SLIPS = [
    Slip(
        place="Equation 4b",
        what="the slope of effort is multiplied by an effort, where a line needs the years elapsed",
        may_be_our_copy=True,
    ),
    Slip(
        place="Equations 10 and 11",
        what="σ is called a standard deviation, but equation 11 is the formula for a variance",
        may_be_our_copy=True,
    ),
    Slip(
        place="Sharpnose, the results",
        what="the text puts biomass at 60% of the unfished, and Table AS-3 at 0.49",
    ),
    Slip(
        place="Table BH-2",
        what="the two Gulf SEAMAP indices have each other's names",
        may_be_our_copy=True,
    ),
    Slip(
        place="Tables BH-3 and BN-3, SPRMSY",
        what="a spawning potential ratio is printed above 1, which is impossible",
        explains=[Cells(table="BH-3|BN-3", quantity="SPRMSY", statistic="estimate")],
    ),
    Slip(
        place="Tables BH-3 and BN-3, SSF2005",
        what="the printed value contradicts the two ratios that are made from it",
        explains=[Cells(table="BH-3|BN-3", quantity="SSF2005", statistic="estimate")],
    ),
    Slip(
        place="Table BH-3, the base run",
        what="alpha contradicts the printed steepness, and FMSY the printed F2005/FMSY",
        explains=[Cells(run="Bonnethead base", quantity="alpha|FMSY")],
    ),
]

CONCLUSIONS = [
    Conclusion("overfished", Cells(quantity="SSF2005/SSFMSY", statistic="estimate"), 1),
    Conclusion("overfishing", Cells(quantity="F2005/FMSY", statistic="estimate"), 1),
]
