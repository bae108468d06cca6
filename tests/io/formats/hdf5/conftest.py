import h5py
import pytest


@pytest.fixture
def hdf5(tmp_path):
    """Write arrays or links by path; a dict is attributes, of a group by default."""

    def write(contents, attributes=(), name="file.hdf5"):
        with h5py.File(tmp_path / name, "w") as file:
            for path, value in [*contents.items(), *dict(attributes).items()]:
                if isinstance(value, dict):
                    node = file[path] if path in file else file.create_group(path)
                    node.attrs.update(value)
                elif isinstance(value, h5py.VirtualLayout):
                    file.create_virtual_dataset(path, value)
                elif isinstance(value, tuple):  # a shape, which takes no room on disk
                    file.create_dataset(path, value, float, chunks=(100, *value[1:]))
                else:
                    file[path] = value
        return tmp_path / name

    return write


@pytest.fixture
def xyz(rng):
    """30 stars in the middle of a box of side 100."""
    return rng.normal(50, 1, (30, 3))
