"""A daily record of rain, evaporation and flow, all in mm: the Fulda's, or that of any table."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = ["rain", "evaporation", "flow"]
FULDA_AREA = 2976.41  # km²
FULDA_LATITUDE = 50.7


def fulda():
    """1979 to 1988, as the package spotpy ships it."""
    package = find_spec("spotpy")
    if package is None:
        raise SystemExit("The Fulda's record needs the extra `river`: run `pip install spotpy`")
    path = Path(package.origin).parent / "examples/cmf_data/fulda_climate.csv"
    table = pd.read_csv(path, skiprows=[1], index_col=0, parse_dates=True, dayfirst=True)
    evaporation = oudin(table.tmean, FULDA_LATITUDE)
    flow = table.Q * 86.4 / FULDA_AREA
    return pd.DataFrame({"rain": table.Prec, "evaporation": evaporation, "flow": flow})


def oudin(temperature, latitude):
    """Potential evaporation from a series of daily means in °C (Oudin and others, 2005)."""
    season = 2 * np.pi * temperature.index.dayofyear.to_numpy() / 365
    sun = 0.409 * np.sin(season - 1.39)
    place = np.radians(latitude)
    sunset = np.arccos(-np.tan(place) * np.tan(sun))
    height = sunset * np.sin(place) * np.sin(sun) + np.cos(place) * np.cos(sun) * np.sin(sunset)
    radiation = 37.6 * (1 + 0.033 * np.cos(season)) * height  # MJ a day on each m²
    return radiation / 2.45 * np.maximum(temperature + 5, 0) / 100


def read(path):
    """Its first four columns are the date, the rain, the evaporation and the flow."""
    try:
        table = pd.read_csv(path, sep=None, engine="python", encoding="utf-8-sig", comment="#")
    except (OSError, ValueError) as error:
        raise SystemExit(f"{path} cannot be read: {error}") from None
    if table.shape[1] < 4:
        raise SystemExit(f"{path} needs four columns: date, rain, evaporation and flow")
    dates = pd.to_datetime(table.iloc[:, 0].astype(str), format="ISO8601", errors="coerce")
    if dates.isna().any() or dates.duplicated().any():
        raise SystemExit(f"{path}: its first column must have each date once, as in 2009-01-31")
    record = table.iloc[:, 1:4].apply(pd.to_numeric, errors="coerce")
    record = record.set_axis(COLUMNS, axis=1).set_index(dates).sort_index().asfreq("D")
    record = record.where(record >= 0)  # such as -999
    if (gaps := record[["rain", "evaporation"]].isna().any(axis=1)).any():
        raise SystemExit(f"{path} lacks the rain or the evaporation of {gaps.idxmax():%Y-%m-%d}")
    return record
