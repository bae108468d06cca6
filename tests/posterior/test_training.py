import json

import numpy as np
import pytest

import qplus
from qplus.estimators import Posterior, Prior
from qplus.inference import fitting
from qplus.validation.calibration import OUTSIDERS

SMALL = Prior(D=(1, 2), L=(3, 5), inv_C=(0, 0.5))
TINY = {"prior": SMALL, "simulations": 500, "width": 8, "epochs": 3}


def leaves(cluster):
    return np.mean(np.bincount(cluster.mst_edges.ravel()) == 1)


@pytest.mark.lengthy
def test_the_command_trains_a_model_that_works(cli, tmp_path, catalog):
    path = tmp_path / "mine.npz"
    words = "-D 1,2 -L 3,5 --inv-c 0,0.5 --simulations 1500 --width 32 --epochs 12"
    meta = json.loads(cli("train", "-o", path, *words.split(), "--jobs", 2).stdout)
    assert meta["held_out"]["rms"]["L"] < 0.55  # a constant guess scores 0.75
    assert meta["held_out"]["bits"] > 0.8
    assert sorted(p.name for p in tmp_path.iterdir()) == ["mine.npz", catalog.name]
    words = f"{catalog} --no-prune --estimator posterior --model {path} --format json"
    (record,) = json.loads(cli("analyze", *words.split()).stdout)
    assert record["L_prob5"] > 0.5
    assert "L_prob6" not in record
    ring = OUTSIDERS["ring"](200, np.random.default_rng(0))
    found = qplus.analyze(ring, prune=False, estimators=Posterior(model=path))
    assert "atypical" in found.flags


@pytest.mark.lengthy
def test_a_stopped_run_resumes_to_the_same_model(tmp_path, monkeypatch, stars):
    options = {**TINY, "measures": [leaves], "work": tmp_path / "work"}
    whole = Posterior.train(tmp_path / "whole.npz", **options)
    next(options["work"].glob("fit-*")).unlink()
    simulated = (options["work"] / "0.npy").stat().st_mtime_ns
    steps, forward = [], fitting.forward

    def failing(*arguments):
        steps.append(1)
        if len(steps) == 30:
            raise KeyboardInterrupt
        return forward(*arguments)

    monkeypatch.setattr(fitting, "forward", failing)
    with pytest.raises(KeyboardInterrupt):
        Posterior.train(tmp_path / "resumed.npz", **options)
    assert not (tmp_path / "resumed.npz").exists()
    resumed = Posterior.train(tmp_path / "resumed.npz", **options)
    assert repr(resumed) == repr(whole)
    assert len(steps) == 30 + 13  # only the third epoch, of 13 steps, is done again
    assert (options["work"] / "0.npy").stat().st_mtime_ns == simulated

    assert resumed.needs == ("leaves",)
    result = qplus.analyze(stars, estimators=resumed, measures=leaves)
    assert 3 <= result.estimates["L"].value <= 5
    with pytest.raises(qplus.QPlusError, match=r"different settings \(seed\)"):
        Posterior.train(tmp_path / "other.npz", **options, seed=1)


def test_a_measure_with_a_unit_is_refused(tmp_path):
    with pytest.raises(qplus.QPlusError, match="'radius' is"):
        Posterior.train(tmp_path / "m.npz", **TINY, measures=["radius"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("version", "values"),
    [(1, [1.6453, 5.017, 0.251, 0.8104]), (2, [1.6829, 4.8404, 0.2682, 1])],
)
def test_a_stored_model_gives_the_same_answer(version, values, checkout, stars):
    stored = Posterior(model=checkout / f"tests/data/model_format_{version}.npz")
    record = qplus.analyze(stars, prune=False, estimators=stored).to_dict()
    found = [record[name] for name in ("D", "L", "inv_C", "typicality")]
    assert found == pytest.approx(values, abs=1e-3)
    assert stored.ignores_selection == (version == 1)
    ring = OUTSIDERS["ring"](200, np.random.default_rng(0))
    assert "atypical" in qplus.analyze(ring, prune=False, estimators=stored).flags


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-200], lambda b: b"text", lambda b: b""]
)
def test_a_damaged_model(damage, checkout, tmp_path):
    path = tmp_path / "m.npz"
    path.write_bytes(damage((checkout / "tests/data/model_format_1.npz").read_bytes()))
    with pytest.raises(qplus.QPlusError, match="not an intact qplus model"):
        Posterior(model=path)


def test_a_model_from_the_future(tmp_path):
    np.savez(tmp_path / "m.npz", format_version=3)
    with pytest.raises(qplus.QPlusError, match="Upgrade qplus"):
        Posterior(model=tmp_path / "m.npz")


@pytest.mark.lengthy
def test_nothing_is_resumed_from_a_measure_with_other_options(tmp_path):
    def train(power, work):
        def size(cluster):
            return len(cluster) ** power

        path = tmp_path / "model.npz"
        options = {**TINY, "work": tmp_path / work, "overwrite": True}
        Posterior.train(path, measures=[size], **options)
        with np.load(path) as arrays:
            return dict(arrays)

    train(1, "used")
    with pytest.raises(qplus.QPlusError, match=r"settings \(plugin_options\)"):
        train(-1, "used")
    (tmp_path / "used/batches.jsonl").unlink()  # as the error advises
    np.testing.assert_equal(train(-1, "used"), train(-1, "fresh"))
