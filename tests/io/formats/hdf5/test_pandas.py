import pickle

import h5py
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import QPlusError

RA_DEC = np.array([[83.1, -5.1], [83.2, -5.4], [83.4, -5.2]])


@pytest.fixture(autouse=True)
def _no_unpickling(mocker):
    for name in ("load", "loads"):
        mocker.patch.object(pickle, name, side_effect=AssertionError)


@pytest.fixture
def fixed(hdf5):
    def write(numbers, objects):
        pickled = np.empty(1, h5py.vlen_dtype(np.uint8))
        pickled[0] = np.frombuffer(pickle.dumps(["a", "b", "c"]), np.uint8)
        return hdf5(
            {
                "df": {"pandas_type": np.bytes_("frame")},
                "df/axis1": np.arange(3),
                "df/block0_items": np.array(objects, "S"),
                "df/block0_values": pickled,
                "df/block1_items": np.array(numbers, "S"),
                "df/block1_values": RA_DEC,
            }
        )

    return write


def test_the_fixed_format(fixed, degrees):
    cluster = qplus.read(fixed(["ra", "dec"], ["name"]))
    assert np.allclose(degrees(cluster), RA_DEC)
    assert "Left out name" in cluster.notes[0]


def test_positions_that_were_pickled(fixed):
    with pytest.raises(QPlusError, match=r"Left out ra, dec.*format='table'"):
        qplus.read(fixed(["J", "K"], ["ra", "dec"]))


def test_the_table_format(hdf5, degrees):
    blocks = {
        "values_block_0": (["name"], "bytes24", [[b"a"], [b"nan"], [b"c"]]),
        "values_block_1": (["dec", "é"], "float64", RA_DEC[:, ::-1]),
        "values_block_2": (["class"], "int8", [[1], [-1], [0]]),
        "values_block_3": (["member"], "bool", [[1], [1], [0]]),
        "ra": (["ra"], "float64", RA_DEC[:, 0]),
    }
    attributes = {"values_block_2_meta": np.bytes_("category")}
    for key, (names, kind, _) in blocks.items():
        attributes[f"{key}_kind"] = np.bytes_(pickle.dumps(names, protocol=0))
        attributes[f"{key}_dtype"] = np.bytes_(kind)
    records = Table({"index": range(3)} | {k: v[2] for k, v in blocks.items()})
    contents = {
        "df": {"pandas_type": np.bytes_("frame_table")},
        "df/table": records.as_array(),
        "df/meta/values_block_2/meta/table": Table(
            {"values": [b"I", b"II"]}
        ).as_array(),
    }
    cluster = qplus.read(hdf5(contents, {"df/table": attributes}))
    assert np.allclose(degrees(cluster), RA_DEC)
    assert cluster.table.colnames == ["name", "dec", "é", "class", "member", "ra"]
    assert cluster.table["name"].tolist() == ["a", None, "c"]
    assert cluster.table["class"].tolist() == ["II", None, "I"]
    assert cluster.table["member"].dtype == bool
