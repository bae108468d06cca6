"""A row for each snapshot of each run."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack

import qplus
from qplus import QPlusWarning
from qplus.analysis.runs import runs_of
from qplus.analysis.tasks import gather
from qplus.cluster.reading import Reader


def snapshot(seed, n=20, meta=None, **columns):
    xyz = np.random.default_rng(seed).normal(size=(n, 3))
    table = Table(xyz, names=list("xyz"), units=["pc"] * 3, meta=meta)
    for name, value in columns.items():
        table[name] = value
    return table


def planned(sources):
    tasks = gather(sources, Reader(), "time", are_files_local=True)
    return [(task.run, task.time) for task in tasks]


def test_each_row_is_what_its_snapshot_gets_alone(rng):
    parts = {
        (run, time): snapshot(time + run, time=time * u.kyr, run=run)
        for run in (1, 2)
        for time in (9000, 10000)
    }
    stacked = vstack(list(parts.values()))
    stacked = stacked[np.r_[20, rng.permutation(np.delete(np.arange(80), 20))]]
    table = qplus.analyze_many(stacked, group_by="time", prune=False)
    assert table.colnames[:4] == ["name", "run", "time", "time_unit"]
    assert table["run"].tolist() == ["1", "1", "2", "2"]
    assert (table["time"].tolist(), table["time"].unit) == ([9, 10, 9, 10], u.Myr)
    alone = qplus.analyze(parts[2, 9000], prune=False).to_dict()
    assert (alone["time"], alone["Q"]) == (9, pytest.approx(table["Q"][2]))


def test_a_bare_time_never_takes_the_unit_of_another():
    sources = [snapshot(1, meta={"time": 2}), snapshot(2, meta={"time": 3 * u.Myr})]
    table = qplus.analyze_many(sources, prune=False)
    assert (table["time"].unit, table["time_unit"].tolist()) == (None, ["", "Myr"])


def test_a_catalog_has_no_such_columns():
    table = qplus.analyze_many({"a/1": snapshot(1), "b": snapshot(2)}, prune=False)
    assert not {"time", "run"} & set(table.colnames)


def test_a_snapshot_that_fails_keeps_its_time_and_a_source_needs_one():
    sources = [snapshot(1), snapshot(2, n=3, meta={"time": 1})]
    with pytest.warns(QPlusWarning):
        table = qplus.analyze_many(sources, group_by="time", prune=False)
    assert table["time"].tolist() == [1, None]
    assert "gives no time" in table["error"][1]


def test_files_of_one_time_are_sorted_and_not_held(tmp_path):
    paths = [tmp_path / run / f"snap_{i}.ecsv" for run in "ab" for i in (10, 2)]
    for path, time in zip(paths, [10, 2] * 2, strict=True):
        path.parent.mkdir(exist_ok=True)
        snapshot(1, meta={"time": time}).write(path)
    assert planned(paths) == [("a", 2), ("a", 10), ("b", 2), ("b", 10)]
    tasks = gather(paths, Reader(), "time", are_files_local=True)
    assert [task.data for task in tasks] == [paths[i] for i in (1, 0, 3, 2)]
    table = qplus.analyze_many(paths[1:], prune=False)
    assert list(table["run", "time"].iterrows()) == [("a", 2), ("b", 10), ("b", 2)]


def test_stacked_files_are_runs_if_they_overlap_and_else_parts_of_one():
    def stack(*times, **columns):
        return vstack([snapshot(1, time=time, **columns) for time in times])

    overlapping = planned({"out1": stack(1, 2), "out2": stack(1, 2)})
    assert overlapping == [("out1", 1), ("out1", 2), ("out2", 1), ("out2", 2)]
    in_turn = planned({"out2": stack(3, 4), "out1": stack(1, 2)})
    assert in_turn == [(None, time) for time in (1, 2, 3, 4)]
    both = vstack([stack(1, run=1), stack(1, run=2)])
    runs = [run for run, _ in planned({"cold": both, "warm": both})]
    assert runs == ["cold/1", "cold/2", "warm/1", "warm/2"]


@pytest.mark.parametrize(
    ("files", "runs"),
    [
        ("s_1.dat s_2.dat s_10.dat", None),
        ("early.dat late.dat", None),
        ("output_01/sink_01.csv output_02/sink_02.csv", None),
        ("a/out_1/sink.csv a/out_2/sink.csv b/out_1/sink.csv", "a a b"),
        ("r1/s1.dat r1/s2.dat r2/s1.dat", "r1 r1 r2"),
        ("cold_t0.5.dat cold_t1.dat warm_t1.dat", "cold_t cold_t warm_t"),
        ("s1_run1.dat s2_run1.dat s1_run2.dat", "s_run1 s_run1 s_run2"),
    ],
)
def test_runs_by_the_names_of_files(files, runs):
    paths = [Path(name) for name in files.split()]
    blanks = [None] * len(paths)
    found = runs_of([path.stem for path in paths], paths, blanks)
    assert found == (runs.split() if runs else blanks)


def test_the_command_lists_times_and_saves_them_with_the_members(cli, tmp_path):
    path, members = tmp_path / "steps.hdf5", tmp_path / "members.ecsv"
    for time in (1, 2):
        step = snapshot(time, meta={"time": time, "time_unit": "Myr"})
        step.write(path, path=f"step{time}", append=True, serialize_meta=True)
    options = "--no-prune", "--group-by", "time", "--save-members", members
    assert "2 Myr" in cli("analyze", path, *options).stdout
    saved = Table.read(members)
    assert saved["time"].quantity.to_value(u.Myr).tolist() == [1] * 20 + [2] * 20


@pytest.mark.parametrize("in_header", [True, False])
def test_a_filter_on_time_gives_part_of_a_series_of_files(in_header, tmp_path):
    paths = [tmp_path / f"snap_{time}.ecsv" for time in range(4)]
    for time, path in enumerate(paths):
        stated = {"time": time * u.Myr}
        snapshot(time, **{"meta": stated} if in_header else stated).write(path)
    whole = qplus.analyze_many(paths, group_by="time")
    part = qplus.analyze_many(paths, group_by="time", where="time > 1 and x < 99")
    assert part.pformat() == whole[2:].pformat()
    assert part["name"].tolist() == whole["name"][2:].tolist()


def test_a_filter_that_leaves_no_time_or_no_star_is_a_failure():
    sources = [snapshot(time, time=time * u.Myr) for time in range(2)]
    for where, failures in ("time > 5", 2), ("time > 0 and x > 99", 1):
        tasks = gather(sources, Reader(where=where), "time", are_files_local=True)
        assert [where in str(task.data) for task in tasks] == [True] * failures


def test_a_filter_on_time_may_also_name_text():
    sources = [snapshot(time, time=time * u.Myr, kind="star") for time in range(2)]
    reader = Reader(where="kind == 'star' and time == 1")
    (task,) = gather(sources, reader, "time", are_files_local=True)
    assert task.time == 1 * u.Myr
