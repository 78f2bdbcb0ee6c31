"""Compare the case's results in the current folder with the truth, which they never saw."""

import xarray as xr


def rms(values):
    return float((values**2).mean() ** 0.5)


def main():
    truth = xr.load_dataset("truth.nc")
    members = xr.load_dataset("ensemble.nc")
    analysis = xr.load_dataset("analysis.nc").isel(time=-1)
    forecast = xr.load_dataset("forecast.nc").isel(lead=-1)

    print(f"{'':32}{'RMS error':>10}{'stated':>10}")
    error = members.logK.mean("member") - truth.logK.isel(time=0)
    print(f"{'logK, before any well':32}{rms(error):10.3f}{rms(members.logK.std('member')):10.3f}")
    for label, estimate, field in (
        ("logK, last analysis", analysis, "logK"),
        ("h in m, last analysis", analysis, "h"),
        ("h in m, last forecast", forecast, "h"),
    ):
        error = estimate[field] - truth[field].sel(time=estimate.time)
        print(f"{label:32}{rms(error):10.3f}{rms(estimate[f'{field}_uncertainty']):10.3f}")


if __name__ == "__main__":
    main()
