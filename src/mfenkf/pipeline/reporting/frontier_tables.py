"""A frontier's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfenkf.pipeline.reporting import frontier_words as words
from mfenkf.pipeline.reporting.frontier_results import Results, RivalResult, fastest_within
from mfenkf.pipeline.reporting.markup import Column, Table

if TYPE_CHECKING:
    import xarray as xr

REFERENCE_MEMBERS = 16
TOLERANCE = 0.03  # an error this much above another still counts as the same

_NOISE = Column("noise", "Observations")
_MEMBERS = Column("n_x", "Members", "d")
_MILLISECONDS = Column("milliseconds", "ms a cycle", ".1f")
_PAYBACK = (
    Column("training_seconds", "Pairs and training, s", ".0f"),
    Column("earned_back", "Earned back by cycle", "d"),
)


def _rmse_column(results: Results) -> Column:
    field = results.frontier.observed_field
    smallest = min((each.rmse().estimate for each in results.all if not each.diverged), default=1)
    number_format = ".4f" if 0.005 < smallest < 100 else ".3g"
    return Column("rmse", f"RMSE of {field}" if field else "RMSE", number_format)


def scores(summary: xr.Dataset) -> Table:
    """Every rival. The means are of the runs that held."""
    results = Results(summary)
    rmse = _rmse_column(results)
    columns = [_NOISE, Column("filter", "Filter"), _MEMBERS]
    columns += [rmse, Column("rmse_interval", "± (95%)", rmse.number_format)]
    for field in results.other_fields:
        columns.append(Column(f"rmse_{field}", f"RMSE of {field}", "#.3g"))
        columns.append(Column(f"rmse_{field}_interval", "± (95%)", "#.2g"))
    columns += [
        Column("uncertainty_ratio", "Uncertainty / RMSE", ".2f"),
        Column("diverged", f"Diverged, of {results.seeds}", "d"),
        _MILLISECONDS,
        Column("training_seconds", "Training, s", ".0f"),
    ]
    if results.learns:
        columns.append(Column("pair_seconds", "Of that, the pairs", ".0f"))
    rows = []
    for variance in results.variances:
        for each in results.with_variance(variance):
            row: list[object] = [results.noise_name(variance), words.label(each.method)]
            row.append(each.rival.n_x)
            for error in map(each.rmse, each.errors):
                row += [error.estimate, error.high - error.estimate]
            row.append(each.uncertainty / each.rmse().estimate)
            row += [each.diverged, each.milliseconds, each.training_seconds]
            rows.append([*row, each.pair_seconds] if results.learns else row)
    return Table(columns, rows)


def savings(summary: xr.Dataset) -> Table:
    """Each family's fastest way to the error of the best plain filter with about 16 members.

    Unlike a headline, a row is chosen on the very truths that it reports.
    """
    results = Results(summary)
    columns = [
        _NOISE,
        Column("family", "Family"),
        Column("filter", "Its fastest at that error"),
        _MEMBERS,
        _rmse_column(results),
        Column("excess", "Above the first row's (95%)", "+.1%"),
        _MILLISECONDS,
        Column("speed_up", "Times faster", ".1f"),
        *(_PAYBACK if results.learns else ()),
    ]
    rows: list[list[object]] = []
    for variance in results.variances:
        rivals = results.with_variance(variance)
        plain = [each for each in rivals if each.family == words.FULL and not each.diverged]
        if not plain:
            continue
        reference = min(
            plain, key=lambda each: (abs(each.rival.n_x - REFERENCE_MEMBERS), each.rmse().estimate)
        )
        for family, name in enumerate(results.families):
            own = [each for each in rivals if each.family == family]
            if not own and family >= words.LEARNED:
                continue
            found = fastest_within(own, (1 + TOLERANCE) * reference.rmse().estimate)
            if family == words.FULL:
                found = reference
            row = _saving(found, reference) if found else ["none reaches it", *[None] * 5]
            if results.learns:
                row += _payback(found, reference) if found else [None, None]
            rows.append([results.noise_name(variance), name, *row])
    return Table(columns, rows)


def _saving(result: RivalResult, reference: RivalResult) -> list[object]:
    return [
        words.label(result.method),
        result.rival.n_x,
        result.rmse().estimate,
        None if result is reference else result.excess_over(reference),
        result.milliseconds,
        reference.milliseconds / result.milliseconds,
    ]


def _payback(result: RivalResult, reference: RivalResult) -> list[object]:
    return [result.training_seconds, result.earned_back(reference)]


def headlines(summary: xr.Dataset) -> Table:
    """Each comparison that the config fixed, and the same filter against a surrogate alone."""
    results = Results(summary)
    field = results.frontier.observed_field
    columns = [_NOISE, Column("filter", "Filter"), Column("against", "Against")]
    columns.append(Column("excess", f"{f'Error of {field}' if field else 'Error'} (95%)", "+.1%"))
    for other in results.other_fields:
        columns.append(Column(f"excess_{other}", f"Error of {other} (95%)", "+.1%"))
    columns.append(Column("speed_up", "Times faster (95%)", ".2f"))
    columns += _PAYBACK if results.learns else ()
    rows = []
    for ours, reference, within in results.headlines():
        alone = _best_alone(results, ours, reference, within)
        for rival in [reference] if alone is None or alone is reference else [reference, alone]:
            row: list[object] = [results.noise_name(ours.rival.variance), ours.name, rival.name]
            if ours.diverged or rival.diverged:
                row[1] = f"{ours.name} ({ours.diverged} diverged)"
                row[2] = f"{rival.name} ({rival.diverged} diverged)"
                row += [None] * len(ours.errors)
            else:
                row += [ours.excess_over(rival, each) for each in ours.errors]
            row.append(ours.speed_up_over(rival))
            row += _payback(ours, rival) if results.learns else []
            if row not in rows:
                rows.append(row)
    return Table(columns, rows)


def _best_alone(
    results: Results, ours: RivalResult, reference: RivalResult, within: float
) -> RivalResult | None:
    """The fastest that comes within reach of either filter, or else the most accurate.

    It is chosen after the run, which can only favour it.
    """
    rivals = results.with_variance(ours.rival.variance)
    family = words.LEARNED_ALONE if ours.family == words.LEARNED else words.ALONE
    alone = [each for each in rivals if each.family == family and not each.diverged]
    alone = [each for each in alone if each.method.emulator == ours.method.emulator]
    reach = (1 + within) * max(ours.rmse().estimate, reference.rmse().estimate)
    most_accurate = min(alone, key=lambda each: each.rmse().estimate, default=None)
    return fastest_within(alone, reach) or most_accurate
