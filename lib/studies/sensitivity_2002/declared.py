"""Where our runs depart from the printed method, and the slips that we found in the paper."""

from dataclasses import replace

from ..ledger.declarations import IMPOSSIBLE, NOT_PRINTED, Cells, Conclusion, Departure, Slip, Twin
from ..meyer_and_millar import variances_as_printed

DEPARTURES = [
    Departure(
        name="the first year of a policy",
        printed="1999",
        used="1998",
        evidence="No catch is given for 1998, and the 10-year rows match. To start in 1999, we "
        "repeat the catch of 1997.",
        touches=[Cells(statistic="projection")],
        read_from=[Cells(table="1|3", statistic="projection")],
        undo=lambda run: replace(run, policy_from=1999),
    ),
    Departure(
        name="the time of abundance in Prager's form",
        printed="N1998 is at the start of 1998",
        used="the middle of 1997, and likewise in projections",
        evidence="For the same K and r, Table 1 has a higher N1998 and a lower RY1998 in Prager's "
        "form than in the discrete one.",
        touches=[Cells(run="*Prager form")],
        read_from=[Cells(table="1|3", run="*Prager form", statistic="projection")],
        undo=lambda run: replace(run, model=run.model.replace(census="end")),
    ),
    Departure(
        name="the year of the discrete form's replacement yield",
        printed="1998",
        used="1997",
        evidence="The printed RY1998 is too large for the printed N1998.",
        touches=[Cells(run="*Discrete form")],
        undo=lambda run: replace(run, yield_of_1997=False),
    ),
    Departure(
        name="the bound on blacktip's K in Table 23",
        printed="12 million sharks",
        used="no such bound",
        evidence="Without the bound, our reconstruction meets all the printed means and CVs. With "
        "it, the reconstruction misses several and does not converge. That suggests that the bound "
        "was not in force, but does not prove it.",
        touches=[Cells(table="23", run="Blacktip: Prager form")],
        undo=IMPOSSIBLE,
    ),
    Departure(
        name="the complex's catch of 1983",
        printed="only the alternative catch, which replaces that year's recreational part",
        used="the total that gives the printed mean catch, 487.3 thousand",
        evidence="The paper centres its prior for C0 on the mean of the baseline catches.",
        touches=[Cells(run="Complex: *form|Complex: WinBUGS*")],
        undo=NOT_PRINTED,
    ),
    Departure(
        name="the state-space priors on the variances",
        printed="the 10% and 90% points are those of the variances",
        used="they are those of the standard deviations",
        evidence="They are then the priors of Meyer and Millar (1999), whose model the paper uses.",
        touches=[Cells(run="*: WinBUGS*")],
        undo=lambda run: replace(run, model=run.model.with_priors(**variances_as_printed())),
    ),
    Departure(
        name="the other state-space priors",
        printed="not printed",
        used="the baseline's priors on K, r, C0 and the starting fraction",
        evidence="The paper compares these runs with its own as a change of model and of method.",
        touches=[Cells(run="*: WinBUGS*")],
        undo=NOT_PRINTED,
    ),
    Departure(
        name="the stand-in indices",
        printed="no index values",
        used="the versions of 2002 where there are any, with 0.2² added to each series' variance",
        evidence="Of four choices, this gave the nearest depletion in short trials with the "
        "paper's sampler, which did not converge.",
        touches=[Cells(basis="stand-in")],
        read_from=[Cells(table="2|4|6", basis="stand-in")],
        undo=IMPOSSIBLE,
    ),
]

TWINS = [Twin(Cells(quantity="*E(Nfin/Nmsy)"), "E(Nfin/K)")]

SLIPS = [
    Slip(
        place="The likelihood",
        what="the log-variance term has the wrong sign, which would reward a poor fit",
        may_be_our_copy=True,
    ),
    Slip(
        place="Appendix 1, the complex",
        what="the totals of 1986 and 1987 are not the sums of their parts; we use the totals, "
        "which give the printed mean",
        may_be_our_copy=True,
    ),
    Slip(
        place="Section B.3",
        what="sandbar's mean of r is said to fall from 0.113, but its baseline has 0.117",
    ),
]

CONCLUSIONS = [
    Conclusion("rebuilt, by a given policy and year", Cells(quantity="*E(Nfin/Nmsy)"), 1),
]
