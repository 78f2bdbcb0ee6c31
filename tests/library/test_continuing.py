"""A run in parts, or one that was stopped, gives the numbers of the unbroken run."""

import itertools
import multiprocessing
import os
import resource
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_autoencoder

import mfenkf
from mfenkf import LETKF, POD, BlackBox, EnKF, FileError, Localization, MFEnKF, Observer, assimilate
from mfenkf.assimilation.frames import as_result
from mfenkf.files.journal import Journal


@pytest.fixture(scope="module")
def y(model, snapshots):
    y = mfenkf.simulate(model, snapshots[0], 12, Observer(), rng=0)[1]
    y[3], y[6, :5] = np.nan, np.nan
    return y


@pytest.fixture
def setups(model, snapshots, rng):
    x, u, v = snapshots[0] + rng.standard_normal((3, 10, 12))
    pod, network = POD.fit(snapshots, 10), random_autoencoder(12, 6, rng, dtype=np.float32)
    hierarchy = mfenkf.telescope(pod.surrogate(model), pod.truncate(7).surrogate(model))
    forced = BlackBox(
        lambda x, time, rng: 0.9 * x + np.sin(time) + rng.random(12), 12, 0.3, noise=1
    )
    return {
        "enkf": (EnKF(model, inflation=1.1), x),
        "letkf": (LETKF(model, localization=Localization(3)), x),
        "pod": (MFEnKF(model, pod.surrogate(model), localization=Localization(3)), x, u),
        "network": (MFEnKF(model, network.surrogate(model)), x, u),
        "three levels": (MFEnKF(model, hierarchy), x[:6], [u, v[:8]]),
        "time and noise": (EnKF(forced), x),
    }


pytestmark = pytest.mark.filterwarnings("ignore:the filter seems to have lost track")
NAMES = ["enkf", "letkf", "pod", "network", "three levels", "time and noise"]


@pytest.mark.parametrize("name", NAMES)
def test_parts_through_files_give_the_unbroken_run(setups, name, y, tmp_path):
    method, *members = setups[name]
    whole = assimilate(method, y, Observer(), *members, rng=1)
    first = assimilate(method, y[:4], Observer(), *members, rng=1)
    first.to_netcdf(tmp_path / "1.nc")
    second = assimilate(method, y[4:5], Observer(), xr.load_dataset(tmp_path / "1.nc"))
    second.to_netcdf(tmp_path / "2.nc")
    third = assimilate(method, y[5:], Observer(), tmp_path / "2.nc")
    for key in ("analysis", "uncertainty", "innovation"):
        xr.testing.assert_equal(
            xr.concat([first[key], second[key], third[key]], "cycle"), whole[key]
        )


@pytest.mark.parametrize("kind", [np.random.MT19937, np.random.Philox, np.random.SFC64])
def test_any_generator_continues(setups, y, kind):
    method, members = setups["enkf"]
    whole, first = (
        assimilate(method, rows, Observer(), members, rng=np.random.Generator(kind(1)))
        for rows in (y, y[:5])
    )
    assert_array_equal(assimilate(method, y[5:], Observer(), first).analysis, whole.analysis[5:])


def test_fifty_calls_of_one_cycle_learn_as_much_as_one_call(rng):
    method, result = EnKF(LinearModel(np.eye(1))), rng.standard_normal((2000, 1))
    for _ in range(50):
        result = assimilate(method, [[0.0]], Observer(), result, rng=1)
    assert result.spread.item() == pytest.approx(51**-0.5, rel=0.06)


def as_table(y):
    times = pd.date_range("2030-01-01", periods=len(y), freq="6h")
    rows = xr.DataArray(y, {"time": times, "x": np.arange(12)}).to_dataframe("value").dropna()
    return rows.reset_index().assign(error=1)


def test_a_table_continues_on_the_earlier_clock_over_a_gap(setups, y):
    (method, *members), table = setups["time and noise"], as_table(y)
    whole = assimilate(method, table, None, *members, interval="6h", rng=1)
    first = assimilate(method, table[:36], None, *members, interval="6h", rng=1)
    for rest in (table[36:], table):
        second = assimilate(method, rest, None, first)
        xr.testing.assert_equal(second.analysis, whole.analysis[3:])
        assert second.counts.sel(outcome="outside_run") == len(rest) - len(table[36:])


def test_labels_that_do_not_follow_the_earlier_ones_warn(setups, y):
    method, members = setups["enkf"]
    labelled = xr.DataArray(y, {"time": np.arange(12.0)}, ("time", "station"))
    first = assimilate(method, labelled[:5], Observer(), members)
    with pytest.warns(UserWarning, match="row 0 of observations, at 7.0.* after 4.0"):
        assimilate(method, labelled[7:], Observer(), first)


def test_a_result_that_does_not_fit_is_refused_by_name(setups, model, snapshots, y):
    method, *members = setups["pod"]
    earlier = assimilate(method, y, Observer(), *members)
    released = earlier[["analysis", "spread", "observed", "unconverged", "diverged"]]
    del released.attrs["continuation"]
    with pytest.warns(RuntimeWarning, match="non-finite"):
        diverged = assimilate(method, y + 1e9, Observer(), *members)
    small = mfenkf.lorenz96(8)
    for other, result, message in [
        (EnKF(model), earlier, "MFEnKF with 1 surrogates, not of an EnKF"),
        (setups["three levels"][0], earlier, "not of an MFEnKF with 2"),
        (setups["network"][0], earlier, "surrogate 1: its size is 10, not 6"),
        (MFEnKF(model, POD.fit(snapshots[::2], 10).surrogate(model)), earlier, "another coupling"),
        (MFEnKF(small, POD(np.eye(8)).surrogate(small)), earlier, "model: its size is 12, not 8"),
        (method, earlier.isel(cycle=slice(5)), "cut or joined"),
        (method, released, "lacks its last members"),
        (method, diverged, "diverged"),
    ]:
        with pytest.raises(ValueError, match=f"earlier result.*{message}"):
            assimilate(other, y, Observer(), result)


def test_an_executor_takes_the_forecasts_and_changes_no_number(setups, y):
    method, members = setups["time and noise"]
    with ThreadPoolExecutor(2) as pool:
        pooled = assimilate(method, y, Observer(), members, rng=1, executor=pool)
        assert pool._threads
    assert pooled.identical(assimilate(method, y, Observer(), members, rng=1))


class Faulty:
    """Works in place, counts its calls, and does ``fault`` halfway through one of them."""

    size = 12

    def __init__(self, fault=None, call=8):
        self.fault, self.call, self.calls = fault, call, 0

    def advance(self, states):
        self.calls += 1
        states *= 0.9
        if self.fault and self.calls == self.call:
            self.fault()
        return states


def run(model, y, **options):
    members = np.random.default_rng(0).standard_normal((6, 12))
    table = isinstance(y, pd.DataFrame)
    options = {"rng": 1, **({"interval": "6h"} if table else {}), **options}
    return assimilate(EnKF(model), y, None if table else Observer(), members, **options)


def assert_same(written, kept):
    xr.testing.assert_allclose(written.load(), kept, rtol=1e-13)
    assert_array_equal(written.analysis, kept.analysis)


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("on_disk", [False, True])
def test_an_exception_carries_the_finished_cycles(y, kind, on_disk, tmp_path):
    def fault():
        raise kind

    with pytest.raises(kind) as caught:
        run(Faulty(fault), y, output=tmp_path / "out.nc" if on_disk else None)
    whole, finished = run(Faulty(), y), caught.value.result
    assert_array_equal(finished.analysis, whole.analysis[:7])
    rest = assimilate(EnKF(Faulty()), y[7:], Observer(), finished)
    assert_array_equal(rest.analysis, whole.analysis[7:])


def in_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


@pytest.mark.parametrize("form", [np.array, as_table])
@pytest.mark.parametrize("rewriting", [False, True])
def test_a_killed_run_goes_on_from_its_last_cycle(y, form, rewriting, tmp_path, monkeypatch):
    monkeypatch.setattr("mfenkf.assimilation.output.BLOCK_BYTES", 3000)
    if rewriting:
        monkeypatch.setattr("mfenkf.assimilation.output.REWRITE_SECONDS", 0)
    scored = {"truth": np.nan_to_num(y), "keep_members": True, "background_check": 2}
    options = {"output": tmp_path / "out.nc", "resume": True, **scored}
    killer = Faulty(lambda: os.kill(os.getpid(), signal.SIGKILL))
    assert in_a_child(lambda: run(killer, form(y), **options)) == -signal.SIGKILL
    assert (tmp_path / "out.nc").exists() == rewriting
    model = Faulty()
    assert_same(run(model, form(y), **options), run(Faulty(), form(y), **scored))
    assert model.calls == 5
    assert os.listdir(tmp_path) == ["out.nc"]


@pytest.mark.parametrize("room", [4000, 12_000])  # fails in the journal, or in the result
def test_after_a_full_disk_the_run_goes_on(y, room, tmp_path):
    options = {"output": tmp_path / "out.nc", "resume": True}

    def work():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with pytest.raises(FileError, match="disk or your quota is full"):
            run(Faulty(), y, **options)

    assert in_a_child(work) == 0
    model = Faulty()
    assert_same(run(model, y, **options), run(Faulty(), y))
    assert 0 < model.calls < 12 if room == 4000 else model.calls == 0


def test_a_journal_torn_anywhere_gives_a_whole_state(tmp_path):
    journal, snapshots = Journal(tmp_path), []
    for k in range(4):
        journal.append(np.full(5, k + 1.0), {"k": k}, [np.full((3, 3), k)])
        snapshots.append({path: path.read_bytes() for path in tmp_path.iterdir()})
    for name, cut in itertools.product(("records", "state1"), range(0, 700, 7)):
        old, new = (snapshot[tmp_path / name] for snapshot in snapshots[2:])
        for path, content in snapshots[3].items():
            path.write_bytes(new[:cut] + old[cut:] if path.name == name else content)
        notes, (array,) = journal.recover()
        assert notes["k"] == (3 if (tmp_path / name).read_bytes() == new else 2)
        assert_array_equal(array, np.full((3, 3), notes["k"]))
    journal.close()


@pytest.mark.parametrize("form", [np.array, as_table])
def test_added_rows_go_on_and_changed_ones_start_again(y, form, tmp_path):
    options = {"output": tmp_path / "out.nc", "resume": True}
    run(Faulty(), form(y[:7]), **options)
    model = Faulty()
    assert_same(run(model, form(y), **options), run(Faulty(), form(y)))
    assert model.calls == 5
    changed = y.copy()
    changed[1, 2] += 1e-9
    with pytest.warns(UserWarning, match="observations of the 12 finished cycles changed"):
        assert_same(run(Faulty(), form(changed), **options), run(Faulty(), form(changed)))
    assert_same(as_result(xr.load_dataset(tmp_path / "out.previous.nc")), run(Faulty(), form(y)))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"rng": 2}, "seed"),
        ({"resume": {"model": 2}}, "model"),
        ({"withheld": [1]}, "observations"),
    ],
)
def test_other_inputs_are_named(y, change, name, tmp_path):
    options = {"output": tmp_path / "out.nc", "resume": {"model": 1}}
    run(Faulty(), y, **options)
    with pytest.warns(UserWarning, match=f"{name}.* changed.*starts again"):
        run(Faulty(), y, **options | change)


def test_no_file_is_overwritten_or_shared(y, tmp_path):
    output = tmp_path / "out.nc"
    xr.Dataset({"mine": 1}).to_netcdf(output)
    for resume, message in ((False, "resume=True"), (True, "Move it away")):
        with pytest.raises(FileError, match=message):
            run(Faulty(), y, output=output, resume=resume)
    assert xr.load_dataset(output).mine == 1

    def second_run():
        with pytest.raises(FileError, match="another run"):
            run(Faulty(), y, output=tmp_path / "new.nc", resume=True)

    codes = []
    run(Faulty(lambda: codes.append(in_a_child(second_run))), y, output=tmp_path / "new.nc")
    assert codes == [0]


def test_a_diverged_run_is_written_like_one_in_memory(y, tmp_path):
    def overflow():
        raise ValueError("array must not contain infs or NaNs")

    with pytest.warns(RuntimeWarning, match="non-finite in cycle 8"):
        written, kept = (run(Faulty(overflow), y, output=o) for o in (tmp_path / "out.nc", None))
    assert_same(written, kept)
    assert kept.counts.sel(outcome="assimilated") == np.isfinite(y[:7]).sum()
    assert_allclose(
        run(Faulty(), y, output=tmp_path / "out.nc", resume=True).analysis,
        run(Faulty(), y).analysis,
    )


def test_memory_does_not_grow_with_the_cycles(rng, tmp_path, monkeypatch):
    monkeypatch.setattr("mfenkf.assimilation.output.BLOCK_BYTES", 10**6)
    method, members = EnKF(BlackBox(np.negative, 4000, batch=4)), rng.standard_normal((4, 4000))
    peaks = []
    for cycles in (30, 300):
        tracemalloc.start()
        output = tmp_path / f"{cycles}.nc"
        assimilate(method, np.zeros((cycles, 2)), Observer([0, 1]), members, output=output)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0] < 300 * 4000 * 8


def test_members_are_not_read_in_another_layout(rng):
    state = xr.Dataset({"a": ("x", [0.0, 0, np.nan]), "b": ("x", np.zeros(3))}, {"x": [0, 1, 2]})
    members = rng.standard_normal((3, 5))
    earlier = assimilate(EnKF(BlackBox(lambda x: x, state)), [0.0], Observer([0]), members)
    for other, length, name in (
        (state[["b", "a"]], 1, "fields"),
        (state.roll(x=1), 1, "land"),
        (state.assign_coords(x=[2, 1, 0]), 1, "coordinates"),
        (state, 2, "cycle_length: 1.0, not 2.0"),
    ):
        with pytest.raises(ValueError, match=f"does not fit the model: they differ in {name}"):
            assimilate(EnKF(BlackBox(lambda x: x, other, length)), [0.0], Observer([0]), earlier)


def test_a_version_of_any_type_resumes_and_the_earlier_file_is_safe(y, tmp_path):
    options = {"output": tmp_path / "out.nc", "resume": {"model": (1, 2), "code": tmp_path}}
    model = Faulty()
    run(model, y[:7], **options)
    result = run(model, y, **options)
    assert model.calls == 12 + 2  # the check for a hidden state takes two
    for earlier in (result, tmp_path / "out.nc"):
        with pytest.raises(ValueError, match="output would replace ensemble"):
            assimilate(EnKF(model), y, Observer(), earlier, **options)


def test_a_label_that_netcdf_cannot_hold_loses_no_cycle(y, tmp_path):
    options, model = {"output": tmp_path / "out.nc", "resume": True}, Faulty()
    labelled = xr.DataArray(y, {"time": ("time", np.arange(12), {"note": None})}, ("time", "s"))
    with pytest.raises(FileError, match="cannot hold a label or an attribute"):
        run(model, labelled, **options)
    assert_same(run(model, y, **options), run(Faulty(), y))
    assert model.calls == 12 + 2  # the check for a hidden state takes two


def test_results_of_several_sizes_can_be_joined_but_not_continued_from(setups, y):
    method, members = setups["enkf"]
    results = [assimilate(method, y[:2], Observer(), members[:n], rng=0) for n in (4, 10)]
    joined = xr.concat(results, "size", join="outer")
    assert_array_equal(joined.analysis[1], results[1].analysis)
    with pytest.raises(ValueError, match="cut or joined"):
        assimilate(method, y[2:], Observer(), joined.isel(size=0))


def test_a_withheld_station_may_be_absent_from_a_later_part(y):
    rows = as_table(y[:2]).assign(station=lambda rows: rows.x)
    first = run(Faulty(), rows[:12], withheld=[11])
    with pytest.warns(UserWarning, match="withheld names 11"):
        second = assimilate(EnKF(Faulty()), rows[12:-1], None, first, withheld=[11])
    assert_array_equal(second.analysis, run(Faulty(), rows[:-1], withheld=[11]).analysis[1:])


class Mortal:
    """Lorenz '96, whose process is killed in one of its calls."""

    def __init__(self, model, call=0):
        self.model, self.size, self.distance, self.left = model, model.size, model.distance, call

    def advance(self, states):
        self.left -= 1
        if self.left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return self.model.advance(states)


def adaptive(name, model, surrogates):
    local = {"localization": Localization(3)} if "local" in name else {}
    if name in surrogates:
        return MFEnKF(model, surrogates[name], inflation="adaptive", **local)
    return (LETKF if "letkf" in name else EnKF)(model, inflation="adaptive", **local)


@pytest.mark.parametrize("form", [np.array, as_table])
@pytest.mark.parametrize("name", ["enkf", "local enkf", "local letkf", "local pod", "network"])
def test_adaptive_inflation_survives_a_stop_and_a_kill(name, form, model, snapshots, y, tmp_path):
    """Each cycle has other observations, so what the filter carries changes its shape."""
    rng = np.random.default_rng(0)
    y = np.where(rng.random(y.shape) < 0.4, np.nan, y)
    members = snapshots[0] + rng.standard_normal((2, 10, 12))
    surrogates = {
        "local pod": POD.fit(snapshots, 10).surrogate(model),
        "network": random_autoencoder(12, 6, rng).surrogate(model),
    }
    starts = members if name in surrogates else members[:1]
    observer = None if form is as_table else Observer()
    options = {"rng": 1, "interval": "6h"} if form is as_table else {"rng": 1}

    def run(y, call=0, starts=starts, **more):
        method = adaptive(name, Mortal(model, call), surrogates)
        return assimilate(method, form(y), observer, *starts, **options, **more)

    whole = run(y)
    assert len(np.unique(whole.inflation)) > 8

    stored = {"output": tmp_path / "out.nc", "resume": True}
    run(y[:3], **stored).close()
    rest = run(y if form is as_table else y[3:], starts=[tmp_path / "out.nc"])
    assert in_a_child(lambda: run(y, call=5, **stored)) == -signal.SIGKILL
    resumed = run(y, **stored).load()
    assert os.listdir(tmp_path) == ["out.nc"]
    for key in ("analysis", "uncertainty", "inflation"):
        assert_array_equal(rest[key], whole[key][3:])
        assert_array_equal(resumed[key], whole[key])
