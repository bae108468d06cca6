"""A snapshot's time, and files that hold several."""

import csv
import io
import shlex

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits, votable
from astropy.table import QTable, Table, vstack
from astropy.time import Time

from qplus import QPlusError, QPlusWarning
from qplus.cluster.reading import Reader, time_of


@pytest.fixture
def snapshot(rng):
    return Table(rng.normal(size=(30, 3)), names=list("xyz"), units=["pc"] * 3)


def found(table):
    reader = Reader()
    return time_of(reader.cluster(reader.catalog(table), "stars"))


def assert_time(time, expected):
    assert getattr(time, "unit", None) == getattr(expected, "unit", None)
    assert time == expected


@pytest.mark.parametrize(
    ("meta", "expected"),
    [
        ({"time": 300 * u.kyr}, 0.3 * u.Myr),
        ({"TIME": 2.5}, 2.5),
        ({"time": 0}, 0),
        ({"time": np.float32(0.1)}, 0.1),
        ({"Time": "2.5 Myr"}, 2.5 * u.Myr),
        ({"TIME": 2.5e6, "TIMEUNIT": "yr"}, 2.5 * u.Myr),
        ({"time_Myr": 2}, 2 * u.Myr),
        ({"comments": ["N = 30", "t = 1.5e3 kyr"]}, 1.5 * u.Myr),
        ({"comments": ["Time: 12:30:05"]}, None),
        ({"TIME": "03:22:11", "T": 10, "t": True}, None),
        ({"time": np.nan}, None),
        ({"time": 3 * u.pc}, None),
    ],
)
def test_a_time_in_the_metadata(meta, expected, snapshot):
    snapshot.meta = meta
    assert_time(found(snapshot), expected)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("time", 2 * u.Myr, 2 * u.Myr),
        ("Time [kyr]", 500, 0.5 * u.Myr),
        ("T_Myr", 2, 2 * u.Myr),
        ("t", np.float32(0.1), 0.1),
        ("time(NB)", 2, 2),
        ("T", 10, None),
        ("t", 10 * u.K, None),
        ("t_form", 2 * u.Myr, None),
        ("time", 59000.5, None),
    ],
)
def test_a_column_with_one_time(name, value, expected, snapshot):
    snapshot[name] = value
    assert_time(found(snapshot), expected)


def test_a_fits_header_and_a_votable_param(snapshot, read):
    hdus = fits.HDUList([fits.PrimaryHDU(), fits.table_to_hdu(snapshot)])
    for hdu, comment, expected in [(0, "[kyr] age", 0.002 * u.Myr), (1, "code", 2)]:
        hdus[hdu].header["TIME"] = 2, comment
        hdus.writeto(file := io.BytesIO())
        assert_time(time_of(read(file.getvalue())), expected)
    document = votable.from_table(snapshot)
    param = {"name": "time", "datatype": "double", "value": 2, "unit": "Myr"}
    document.get_first_table().params.append(votable.tree.Param(document, **param))
    document.to_xml(file := io.BytesIO())
    assert_time(time_of(read(file.getvalue())), 2 * u.Myr)


@pytest.mark.parametrize("axes", ["ra,dec", "x,y", "x,y,z"])
@pytest.mark.parametrize(
    "dates",
    [
        [59000.1, 59001.2],
        [2459000.5],
        [2015.5, 2016] * u.yr,
        [59000, 59001] * u.day,
        ["2020-01-01", "2020-01-02"],
        Time([59000, 59001], format="mjd"),
    ],
    ids=["MJD", "JD", "years", "days", "text", "Time"],
)
def test_dates_of_observation_are_no_times_and_get_no_warning(axes, dates, rng):
    names = axes.split(",")
    stars = QTable(rng.normal(50, 1, (30, len(names))), names=names)
    stars["time"] = (dates if hasattr(dates, "shape") else np.array(dates))[
        np.arange(30) % len(dates)
    ]
    stars["epoch"] = 2016.0
    reader = Reader(unit="deg" if "ra" in names else "pc")
    assert time_of(reader.cluster(reader.catalog(stars), "stars")) is None


def test_on_the_sky_only_a_time_too_long_for_a_calendar_counts(rng):
    stars = Table(rng.normal(50, 1, (30, 2)), names=["ra", "dec"], meta={"TIME": 300})
    stars["time"] = [0, 1] * 15
    assert found(stars) is None
    stars["time"] = [2] * 30 * u.Myr
    assert found(stars) == 2 * u.Myr


def test_each_stars_own_time_is_not_the_snapshots(snapshot, rng):
    snapshot["time"], snapshot.meta["time"] = rng.random(30) * u.Myr, 3 * u.Myr
    assert found(snapshot) == 3 * u.Myr


def test_a_stacked_table_says_so_and_gives_the_time_asked_for(snapshot, read, rng):
    stacked = vstack([snapshot] * 2)
    stacked["x"], stacked["t_Myr"] = rng.random(60), [1, 2] * 30
    stacked.meta["time"] = 2
    stacked.write(file := io.StringIO(), format="ascii.ecsv")
    with pytest.warns(QPlusWarning, match="t_Myr holds 2 times.*--group-by time"):
        whole = read(file.getvalue(), unit="pc")
    assert (len(whole), time_of(whole)) == (60, None)
    one = read(file.getvalue(), where="time == 1", unit="pc")
    assert (len(one), time_of(one)) == (30, 1 * u.Myr)


def test_phantom_drops_repeats_and_merged_sinks(read):
    header = "# [01  time]  [02  x]  [03  y]  [04  z]  [05  mass]  [06  sink ID]\n"

    def step(time, x, last_mass=1):
        masses = enumerate([1, 1, last_mass])
        return "".join(f" {time}.0 {x}.0 {i}.0 0.5 {m}.0 {i}\n" for i, m in masses)

    text = header + step(1, 1) + step(2, 2) + header + step(2, 5, last_mass=-1)
    with pytest.warns(QPlusWarning, match="using the last.*--group-by time"):
        last = read(text)
    assert (last.table["x"].tolist(), time_of(last)) == ([5, 5], 2)
    assert read(text, where="time == 1").table["x"].tolist() == [1, 1, 1]
    with pytest.raises(QPlusError, match="has time == 7"):
        read(text, where="time == 7")


@pytest.mark.parametrize(
    ("kind", "times"),
    [
        ("stacked_times", [0, 0.5, 1, 1.5]),
        ("phantom_sink_ev", [1, 2, 3]),
        ("nbody6_names", [3]),
        ("nbody6_binaries", [4]),
    ],
)
def test_the_layouts_of_real_programs(kind, times, shared, cli):
    lines = (shared / "pitfalls/expected.csv").read_text().splitlines()
    (case,) = (row for row in csv.DictReader(lines) if row["kind"] == kind)
    command = "analyze", shared / "pitfalls" / case["file"], "--format", "csv"
    plain = cli(*command, *shlex.split(case["options"]))
    assert case["says"] in plain.stderr
    (record,) = csv.DictReader(plain.stdout.splitlines())
    for name, value in (pair.split("=") for pair in case["expect"].split(";") if pair):
        assert float(record[name]) == pytest.approx(float(value), abs=0.002)
    series = cli(*command, "--no-prune", "--group-by", "time").stdout.splitlines()
    assert [float(row["time"]) for row in csv.DictReader(series)] == times
