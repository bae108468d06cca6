import functools
import subprocess
import sys
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
import scipy.stats
from astropy.table import Table
from astropy.utils.masked import Masked
from scipy.spatial import KDTree

import qplus

SCALE = 1
CONFIG = SimpleNamespace(k=1)


class Constant:
    """An estimator whose repr says nothing of its option."""

    needs, provides = (), ("alpha",)

    def __init__(self, value):
        self._value = value

    def __repr__(self):
        return "Constant"

    def estimate(self, evidence):
        return {"alpha": qplus.Estimate(np.sum(self._value), 0.1)}


def scaled(cluster, k=1):
    return np.sum(k) * SCALE


def closure(k):
    return lambda cluster: k


def holding(thing):
    return lambda cluster: int(thing is not None)


def subclass(k):
    return type("Made", (Constant,), {"offset": k})(0)


def long_array(k):
    return np.r_[np.zeros(1000), k, np.zeros(1000)]


WAYS = {
    "attribute": lambda k: {"estimators": [Constant(k)]},
    "array attribute": lambda k: {"estimators": [Constant(long_array(k))]},
    "class attribute": lambda k: {"estimators": [subclass(k)]},
    "class and keyword": lambda k: {
        "estimators": [functools.partial(Constant, value=k)]
    },
    "closure": lambda k: {"measures": [closure(k)]},
    "unit": lambda k: {"measures": [closure(1 * [u.pc, u.au][k - 1])]},
    "default": lambda k: {"measures": [lambda cluster, k=k: k]},
    "body": lambda k: {"measures": [[lambda c: 1, lambda c: 2][k - 1]]},
    "array keyword": lambda k: {
        "measures": [functools.partial(scaled, k=long_array(k))]
    },
    "distribution": lambda k: {"estimators": [subclass(scipy.stats.norm(k))]},
    "compiled object": lambda k: {"measures": [holding(KDTree([[k, 0]]))]},
    "table": lambda k: {"measures": [holding(Table({"a": [k]}))]},
    "mask": lambda k: {"measures": [holding(Masked([1, 2] * u.pc, [k - 1, 0]))]},
    "by position": lambda k: {"measures": [functools.partial(lambda k, c: k, k)]},
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_a_checkpoint_and_the_provenance_tell_options_apart(way, stars, tmp_path):
    def run(k, **keywords):
        return qplus.analyze_many([stars], prune=False, **way(k), **keywords)

    first = run(1, checkpoint=tmp_path / "kept")
    assert run(1, checkpoint=tmp_path / "kept").meta == first.meta != run(2).meta
    with pytest.raises(qplus.QPlusError, match="different settings"):
        run(2, checkpoint=tmp_path / "kept")


def test_a_functions_module_constant_is_an_option(stars, monkeypatch):
    before = qplus.analyze(stars, prune=False, measures=[scaled]).meta
    monkeypatch.setitem(globals(), "SCALE", 2)
    assert qplus.analyze(stars, prune=False, measures=[scaled]).meta != before


def configured():
    return CONFIG.k


def test_so_is_what_its_helpers_read(stars, monkeypatch):
    def meta():
        return qplus.analyze(stars, prune=False, measures=lambda c: configured()).meta

    before = meta()
    assert meta() == before
    monkeypatch.setattr(CONFIG, "k", 2)
    assert meta() != before


def test_an_object_that_resists_stops_nothing(stars):
    class Shy:
        def __getstate__(self):
            raise RuntimeError

    result = qplus.analyze(stars, prune=False, measures=[holding(Shy())])
    assert result.measures["<lambda>"] == 1


def test_the_provenance_spells_out_a_plain_objects_options(stars):
    class Plain(Constant):
        __repr__ = object.__repr__

    meta = qplus.analyze(stars, prune=False, estimators=[Plain(3)]).meta
    assert meta["settings"]["estimators"] == ["Plain(_value=3)"]


@pytest.mark.lengthy
def test_another_process_agrees():
    script = """
import qplus, scipy.stats, astropy.wcs
class Mine(qplus.Estimator):
    prior, wcs = scipy.stats.norm(1, 2), astropy.wcs.WCS(naxis=2)
    def __init__(self):
        self.words, self.me, self.thing = set("abcdefgh"), self, object()
    def estimate(self, evidence):
        return {k: 1 for k in ("a", "b") if k in {"a", "b", "c"}}
stars = qplus.models.plummer(20, seed=0)
print(qplus.analyze(stars, estimators=["posterior", Mine()], measures=lambda c: 1).meta)
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script]) for _ in "ab"
    )
    assert first == second
