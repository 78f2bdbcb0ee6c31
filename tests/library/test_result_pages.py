"""The pages on results and forecasts run, and say what the code does."""

import re

from parts import ROOT

from mfenkf.assimilation.variables import SERIES, TOTALS


def run(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(block, names)
    return names


def test_a_run_in_parts_has_the_numbers_of_a_whole_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("docs/results.md")
    whole = names["result"].analysis
    assert names["tuesday"].analysis.equals(whole[60:])
    with names["stored"] as stored:
        assert stored.analysis.equals(whole)


def test_the_page_names_every_variable_of_a_result():
    page = (ROOT / "docs/results.md").read_text()
    assert [each.name for each in (*SERIES, *TOTALS) if f"`{each.name}`" not in page] == []


def test_the_forecast_is_dated_and_grows_less_certain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ahead = run("docs/forecasts.md")["ahead"]
    last = ahead.swap_dims(lead="time").sel(time="2030-01-27 18:00")
    assert last.lead == 8
    assert last.uncertainty.mean() > 1.5 * ahead.uncertainty.sel(lead=1).mean()
