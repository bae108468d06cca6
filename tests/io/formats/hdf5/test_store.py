import tracemalloc

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import QPlusError, QPlusWarning
from qplus.io.formats.hdf5.store import PREVIEW

STARS = "PartType4/Coordinates"


def virtual(*sources, rows=30):
    """Rows in equal shares from (file, dataset) pairs."""
    layout, share = h5py.VirtualLayout((rows, 3), float), 30 // len(sources)
    for index, source in enumerate(sources):
        part = h5py.VirtualSource(*source, shape=(share, 3))
        layout[index * share : (index + 1) * share] = part
    return layout


def test_only_what_is_read_counts(hdf5, xyz):
    gas = {"PartType0/Coordinates": (25_000_000, 3), "ballast": np.ones((99, 999))}
    path = hdf5(gas | {STARS: xyz})
    assert len(qplus.read(path, max_size="100kB", max_rows=30)) == 30
    with pytest.raises(QPlusError, match="--max-rows"):
        qplus.read(path, table="PartType0")
    with pytest.raises(QPlusError, match="--max-size"):
        qplus.read(path, table="PartType0", max_rows=10**8, max_size="100MB")


def test_large_groups_that_are_not_chosen_are_not_held(hdf5, xyz):
    others = {f"step{i}/pos": (10_000_000, 3) for i in range(30)}
    path = hdf5(others | {"stars/pos": xyz})
    tracemalloc.start()
    cluster = qplus.read(path, table="stars")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(cluster) == 30
    assert peak < 20e6


def test_a_long_table_of_records_is_read_whole(sky, tmp_path):
    assert len(sky[::2]) + len(sky) > PREVIEW
    coords = np.concatenate([sky, sky[::2].spherical_offsets_by(1 * u.deg, 0 * u.deg)])
    Table({"where": coords}).write(tmp_path / "a.h5", path="t", serialize_meta=True)
    assert len(qplus.read(tmp_path / "a.h5")) == len(coords)
    with pytest.raises(QPlusError, match="--max-size"):
        qplus.read(tmp_path / "a.h5", max_size=len(coords) * 16 - 1)


@pytest.fixture(params=["virtual dataset", "link to a dataset", "link to a group"])
def elsewhere(request, hdf5, xyz):
    """A snapshot whose stars are kept in another file."""
    hdf5(
        {"g/all": xyz, "g/Coordinates": xyz, "a": xyz[:15], "b": xyz[15:]}, name="o.h5"
    )
    return hdf5(
        {
            "virtual dataset": {STARS: virtual(("o.h5", "a"), ("o.h5", "b"))},
            "link to a dataset": {STARS: h5py.ExternalLink("o.h5", "g/all")},
            "link to a group": {"PartType4": h5py.ExternalLink("o.h5", "g")},
        }[request.param]
    )


def test_data_in_another_file(elsewhere, xyz, read):
    assert np.array_equal(qplus.read(elsewhere).positions.value, xyz)
    with pytest.raises(QPlusError, match=r"another file, o\.h5, which a stream"):
        read(elsewhere.read_bytes())
    h5py.File(elsewhere.with_name("o.h5"), "w").close()
    with pytest.raises(QPlusError, match=r"which o\.h5 lacks|source . is missing"):
        qplus.read(elsewhere)
    elsewhere.with_name("o.h5").unlink()
    with pytest.raises(QPlusError, match=r"PartType4.*o\.h5, which is missing"):
        qplus.read(elsewhere)


def test_a_virtual_dataset_within_one_file(hdf5, xyz, read):
    path = hdf5({"raw": xyz, STARS: virtual((".", "raw"))})
    for cluster in (qplus.read(path), read(path.read_bytes())):
        assert np.array_equal(cluster.positions.value, xyz)


def test_a_virtual_dataset_is_never_filled_in(hdf5, xyz):
    hdf5({"a": xyz}, name="o.h5")
    with pytest.raises(QPlusError, match="with gaps"):
        qplus.read(hdf5({STARS: virtual(("o.h5", "a"), rows=40)}))
    with pytest.raises(QPlusError, match="made of itself"):
        qplus.read(hdf5({STARS: virtual((".", STARS))}))


def test_links_that_lead_nowhere_or_in_a_circle(hdf5, xyz):
    links = {
        "g/back": h5py.ExternalLink("file.hdf5", "/"),
        "g/old": h5py.ExternalLink("gone.h5", "/"),
    }
    with pytest.warns(QPlusWarning, match=r"Left out /g/old.*gone\.h5"):
        assert len(qplus.read(hdf5({"g/pos": xyz} | links))) == 30


def test_a_compression_that_is_not_installed(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset(
            "pos", (9, 3), "f8", compression=511, allow_unknown_filter=1
        )
    with pytest.raises(QPlusError, match="compressed with 511"):
        qplus.read(tmp_path / "a.h5")


def test_the_file_is_closed_after_a_refusal(hdf5, xyz):
    path = hdf5({STARS: xyz})
    with pytest.raises(QPlusError, match="--max-rows") as _kept:
        qplus.read(path, max_rows=1)
    h5py.File(path, "w").close()
