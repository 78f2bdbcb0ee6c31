"""A few lines about a result or a forecast."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mfenkf.assimilation.variables import own_variable
from mfenkf.cases.estimates import Estimate, estimates
from mfenkf.cases.wording import moment, unit_of
from mfenkf.filters.adaptation import MOST_ALPHA
from mfenkf.models.model import Forecaster

_TOO_NARROW = 0.8  # a coverage of the 90% band


def summary(result: xr.Dataset, model: Forecaster) -> Iterator[str]:
    yield outcomes(result)
    if result["counts"].sel(outcome="assimilated"):
        chi = result["chi_squared"].weighted(result["observed"]).mean().item()
        yield f"Mean chi-squared: {chi:.2f}. It is near 1 if the stated errors are right."
    lost = _lost_track(result)
    if lost:
        yield lost
    exhausted = _inflation_is_exhausted(result)
    yield from _errors(result, trusted=not (lost or exhausted or result["diverged"]))
    yield from _inflation(result)
    if exhausted:
        yield (
            "The inflation ended at its upper limit, so do not trust the uncertainty. The "
            "observations' errors may be stated far too small, or the members be too few."
        )
    for each in estimates(result, model):
        if each.is_scalar:
            yield _parameter(each)
    yield from _limits(result)
    yield from _surrogate(result)
    yield from _failures(result)


def outcomes(result: xr.Dataset) -> str:
    counts = result["counts"].to_series()
    parts = [f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items() if count]
    return f"Observations: {', '.join(parts)}."


def forecast_summary(forecast: xr.Dataset, model: Forecaster) -> Iterator[str]:
    for each in estimates(forecast, model):
        if each.is_scalar:
            yield _parameter(each)
            continue
        typical = each.typical_uncertainty().values
        leads = sorted({0, each.last_finite()})
        parts = [
            f"{_amount(typical[lead], each)} at {moment(forecast['time'].values[lead])}"
            for lead in leads
        ]
        yield f"{each.field}: uncertainty {', and '.join(parts)}."


def hindcast_summary(scores: xr.Dataset) -> Iterator[str]:
    """A table for each variable."""
    columns = {
        "rmse": "RMSE",
        "crps": "CRPS",
        "free_crps": "CRPS(no assimilation)",
        "persistence_crps": "CRPS(persistence)",
        "coverage": "90%-coverage",
    }
    for name in scores["variable"].values:
        own = scores.sel(variable=name)
        table = own[list(columns)].to_dataframe()[list(columns)].rename(columns=columns)
        formats = {columns["coverage"]: "{:.0%}".format}
        yield f"{name}, from {int(own['count'].max()):,} observations:"
        shown = table.reset_index().to_string(
            index=False, formatters=formats, float_format="{:.3g}".format
        )
        yield from shown.splitlines()
        if (own["coverage"] < _TOO_NARROW).any():
            yield (
                f"The band of {name} is too narrow. Give the model more noise: `mfenkf tune` "
                "chooses among tuning.versions of it."
            )


def _lost_track(result: xr.Dataset) -> str:
    flags = own_variable(result, "lost_track")
    if flags is None or not flags.any():
        return ""
    times = result["time"].values[flags.values.astype(bool)]
    back = f", and found it again after {moment(times[-1])}" if not flags[-1] else ""
    if result["diverged"]:
        back = ""
    return (
        f"The filter had lost track by {moment(times[0])}{back}. Do not trust its analysis or its "
        "uncertainty there. `mfenkf tune` chooses the inflation, the radius and the members."
    )


def _errors(result: xr.Dataset, trusted: bool) -> Iterator[str]:
    """Desroziers' estimate counts a lost filter's own error as that of the observations."""
    names = ["stated_variance", "desroziers_variance", "withheld_error", "withheld_forecast_error"]
    by_field = result[[name for name in names if name in result]]
    for name in result["field"].values:
        field = by_field.sel(field=name)
        stated = field["stated_variance"].item() ** 0.5
        if trusted and np.isfinite(stated):
            found = max(field["desroziers_variance"].item(), 0) ** 0.5
            yield f"{name}: error {stated:.3g} as stated, {found:.3g} by Desroziers."
        if "withheld_error" in field and np.isfinite(after := field["withheld_error"].item()):
            before = field["withheld_forecast_error"].item()
            yield f"{name}, withheld: RMS misfit {after:.3g}, and {before:.3g} as forecast."


def inflations(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """By their labels, for the finished cycles that had observations. No other cycle inflates."""
    names = {"Inflation": "inflation", "Ancillary inflation": "ancillary_inflation"}
    if result.sizes["final_member_0"] == 1 and "final_members_1" in result:  # it has no deviations
        del names["Inflation"]
    cycles = np.flatnonzero((result["observed"] > 0) & result["chi_squared"].notnull())
    found = {label: own_variable(result, name) for label, name in names.items()}
    return {
        label: each[cycles] for label, each in found.items() if each is not None and len(cycles)
    }


def _inflation_is_exhausted(result: xr.Dataset) -> bool:
    """Whether one that adapts has risen as far as it may."""
    series = inflations(result).values()
    return any(each[0] < each[-1] > 0.98 * MOST_ALPHA for each in series)


def _inflation(result: xr.Dataset) -> Iterator[str]:
    for label, series in inflations(result).items():
        values = series.values
        if np.ptp(values):
            span = f"between {values.min():.3f} and {values.max():.3f}"
            yield f"{label}: {values[-1]:.3f} at the end, and {span} on the way."
        else:
            yield f"{label}: {values[0]:g} throughout."


def _parameter(estimate: Estimate) -> str:
    """With two digits of its uncertainty."""
    last = estimate.last_finite()
    mean = estimate.mean[last].item()
    deviation = estimate.uncertainty[last].item()
    digits = 6
    if mean and deviation > 0 and np.isfinite([mean, deviation]).all():
        orders = np.floor(np.log10(abs(mean))) - np.floor(np.log10(deviation))
        digits = int(np.clip(orders + 2, 2, 12))
    return f"{estimate.field}: {mean:.{digits}g} ± {_amount(deviation, estimate)} at the end."


def _amount(value: float, estimate: Estimate) -> str:
    return f"{float(f'{value:.2g}'):g} {unit_of(estimate.mean)}".strip()


def _failures(result: xr.Dataset) -> Iterator[str]:
    replaced = own_variable(result, "replaced")
    if replaced is not None and replaced.any():
        yield (
            f"Members that failed and were replaced: {int(replaced.sum()):,}. The result's "
            "attribute `failures` names each."
        )


def _surrogate(result: xr.Dataset) -> Iterator[str]:
    if (miss := own_variable(result, "surrogate_miss")) is not None:
        yield f"The learned surrogate erred {float(miss.median()):.1f} times its held-out error."


def _limits(result: xr.Dataset) -> Iterator[str]:
    limited = own_variable(result, "limited")
    if limited is None:
        return
    if not limited.any():
        yield "The limits changed no value."
        return
    cycles = f"{int((limited > 0).sum()):,} of {limited.size:,} cycles"
    yield f"The limits changed {int(limited.sum()):,} of the members' values, in {cycles}."
