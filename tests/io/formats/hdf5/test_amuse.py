import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus import QPlusWarning
from qplus.io.formats.hdf5.amuse import parse_unit

METER, KILOGRAM, SECOND = (
    f"system.get('S.I.').base('{name}')" for name in ("length", "mass", "time")
)
PARSEC = f"(3.0856775814913668e+16 * {METER})"


@pytest.fixture
def amuse(hdf5):
    def write(sets, length=PARSEC):
        contents, attributes = {}, {}
        for name, xyz in sets.items():
            ones = np.ones(len(xyz))
            columns = {k: (v, length) for k, v in zip("xyz", xyz.T, strict=True)}
            columns["mass"] = 1.98841e30 * ones, KILOGRAM
            columns["vx"] = 1000 * ones, f"({METER} * ({SECOND}**-1))"
            contents[f"{name}/keys"] = np.arange(len(xyz))
            for key, (values, unit) in columns.items():
                contents[f"{name}/attributes/{key}"] = values
                attributes[f"{name}/attributes/{key}"] = {"units": unit}
            myr = np.bytes_(f"(31557600000000.0 * {SECOND})")
            attributes[name] = {"timestamp": 2.5, "timestamp_unit": myr}
        return hdf5(contents, attributes)

    return write


@pytest.mark.parametrize(("length", "unit"), [(PARSEC, u.pc), (METER, u.m)])
def test_units_masses_and_time(length, unit, amuse, xyz):
    cluster = qplus.read(amuse({"data/0000000001": xyz}, length), mass_column="mass")
    assert np.array_equal(cluster.positions, xyz * unit)
    assert u.allclose(cluster.masses, 1 * u.Msun)
    assert u.allclose(cluster.table["vx"].quantity, 1 * u.km / u.s)
    assert u.isclose(cluster.table.meta["time"], 2.5 * u.Myr)


def test_stars_before_gas(amuse, xyz):
    path = amuse({"gas/0000000001": xyz, "stars/0000000001": xyz[:12]})
    assert len(qplus.read(path)) == 12
    with pytest.warns(QPlusWarning, match="gas, not stars"):
        assert len(qplus.read(amuse({"gas/0000000001": xyz}))) == 30


def test_a_history_gives_its_last_step(amuse, xyz):
    path = amuse({"data/0000000001": xyz, "data/0000000002": xyz[:12]})
    with pytest.warns(QPlusWarning, match="0000000001.*--table"):
        assert len(qplus.read(path)) == 12
    assert len(qplus.read(path, table="data/0000000001/attributes")) == 30


def test_n_body_units(amuse, xyz):
    path = amuse({"data/0000000001": xyz}, "system.get('generic').base('length')")
    assert np.array_equal(qplus.read(path).positions, xyz * u.one)


def test_an_expression_is_never_run(amuse, xyz, tmp_path):
    mark = tmp_path / "ran"
    path = amuse({"data/0000000001": xyz}, f"open({str(mark)!r}, 'w')")
    with pytest.warns(QPlusWarning, match="Cannot make out the unit of x"):
        assert qplus.read(path).positions.unit == u.one
    assert not mark.exists()


def test_a_quotient():
    assert parse_unit(f"((1e3 * {METER})/{SECOND})") == 1 * u.km / u.s


@pytest.mark.parametrize(
    "expression",
    ["", "\0", "9**9**9**9", "(" * 999, f"{METER}/0", f"2**{METER}", f"-1 * {METER}"],
    ids=range(7),
)
def test_what_is_not_a_unit(expression):
    assert parse_unit(expression) is None
