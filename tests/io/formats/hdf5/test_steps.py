"""Files that hold the steps of a simulation."""

import gzip

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus import QPlusError, QPlusWarning
from qplus.analysis.tasks import gather
from qplus.cluster.reading import Reader, time_of
from qplus.io.formats.hdf5.store import Group, Store

STEPS = range(11)
# AMUSE's own, in tropical years.
MYR = "(31556925993600.0 * system.get('S.I.').base('time'))"


def nbody6(step, xyz, time):
    contents = {f"00{i + 1} X{i + 1}": values for i, values in enumerate(xyz.T)}
    contents |= {"000 Scalars": np.zeros(100), "023 M": np.ones(len(xyz))}
    contents["032 Name"] = np.arange(len(xyz))
    return {f"Step#{step}/{name}": values for name, values in contents.items()} | {
        f"Step#{step}": {"Time": np.float32(time)}
    }


def amuse(step, xyz, time):
    name = f"data/{step + 1:010}"
    contents = {f"{name}/attributes/{k}": v for k, v in zip("xyz", xyz.T, strict=True)}
    contents[f"{name}/keys"] = np.arange(len(xyz))
    return contents | {name: {"timestamp": time, "timestamp_unit": MYR}}


def plain(step, xyz, time):
    return {f"snap_{step}/pos": xyz, f"snap_{step}": {"time": time}}


@pytest.fixture(params=[nbody6, amuse, plain])
def history(request, hdf5, xyz):
    """Step i is at time i / 10, and has 12 + i stars."""
    steps = [request.param(i, xyz[: 12 + i], i / 10) for i in STEPS]
    return hdf5({name: value for step in steps for name, value in step.items()})


def test_one_step_is_read_with_a_warning_that_names_the_cure(history):
    with pytest.warns(QPlusWarning, match="at time .*--group-by time"):
        cluster = qplus.read(history)
    assert u.Quantity(time_of(cluster)).value == (len(cluster) - 12) / 10


def test_a_filter_picks_a_step(history):
    assert len(qplus.read(history, where="time == 0.3")) == 15
    with pytest.raises(QPlusError, match=r"Their times are 0\.0, 0\.1"):
        qplus.read(history, where="time == 7")


def test_steps_are_in_order_and_each_is_read_alone(history, mocker):
    count = mocker.spy(Store, "count")
    tasks = gather(history, Reader(where="time > 0.15"), "time", are_files_local=True)
    assert [task.name for task in tasks] == [f"{i / 10:g}" for i in STEPS[2:]]
    assert None not in [call.args[2] for call in count.call_args_list]

    listing = mocker.spy(Group, "subgroups")
    assert len(qplus.read(history, table=tasks[1].table)) == 15
    listing.assert_not_called()


def test_groups_of_steps_are_runs(hdf5, xyz):
    steps = plain(0, xyz, 0) | plain(1, xyz, 1)
    path = hdf5({f"run{i}/{k}": v for i in (1, 2) for k, v in steps.items()})
    tasks = gather(path, Reader(), "time", are_files_local=True)
    assert [task.name for task in tasks] == ["run1/0", "run1/1", "run2/0", "run2/1"]
    assert [task.run for task in tasks] == ["run1", "run1", "run2", "run2"]


def test_a_compressed_history_gives_the_same_series(history):
    packed = history.with_suffix(".gz")
    packed.write_bytes(gzip.compress(history.read_bytes()))
    options = {"group_by": "time", "where": "time > 0.85", "prune": False}
    for path in (history, packed):
        table = qplus.analyze_many(path, **options)
        assert table["time"].tolist() == [0.9, 1]
        assert table["n_stars"].tolist() == [21, 22]


def test_a_filter_on_time_and_on_stars_beyond_the_first_rows(hdf5, rng):
    xyz = rng.normal(size=(300, 3))
    path = hdf5(nbody6(0, xyz, 0) | nbody6(1, xyz, 1))
    cluster = qplus.read(path, where="time == 1 and `032 Name` >= 280")
    assert (len(cluster), time_of(cluster)) == (20, 1)


def test_nbody6s_own_tables_keep_their_indices(hdf5, xyz):
    path = hdf5(nbody6(0, xyz, 0) | nbody6(1, xyz[:20], 1))
    assert len(qplus.read(path, table=3, columns="001 X1,002 X2,003 X3")) == 20


def test_a_history_with_no_times_has_a_row_per_step_and_no_time(hdf5, xyz):
    contents = amuse(0, xyz, 0) | amuse(1, xyz[:20], 1)
    path = hdf5({k: v for k, v in contents.items() if not isinstance(v, dict)})
    table = qplus.analyze_many(path, group_by="time", prune=False)
    assert table["n_stars"].tolist() == [30, 20]
    assert "time" not in table.colnames


def test_nbody6_binaries_are_systems_with_both_masses(hdf5, xyz):
    binaries = {f"10{i + 1} Bin cm X{i + 1}": xyz[20:, i] for i in range(3)}
    binaries |= {"123 Bin M1*": np.full(10, 2.0), "124 Bin M2*": np.full(10, 0.5)}
    path = hdf5(
        nbody6(0, xyz[:20], 0) | {f"Step#0/{k}": v for k, v in binaries.items()}
    )
    cluster = qplus.read(path, mass_column="mass")
    assert np.array_equal(cluster.positions, xyz * u.one)
    assert cluster.masses.value.tolist() == [1] * 20 + [2.5] * 10
    with pytest.warns(QPlusWarning, match="leave out the step's 10 binaries"):
        assert len(qplus.read(path, columns="001 X1,002 X2,003 X3")) == 20
