"""What has been released keeps working, and keeps its values.

``data/released_VERSION.json`` is what `interface` and `records` gave in that release:
0.1.0 is commit 41de4d9, and 0.2.0 is 88b4c1f. Add a file for each new release; never
change an old one.
"""

import inspect
import json
from pathlib import Path

import astropy.units as u
import click
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

import qplus
from qplus import models
from qplus.cli import main
from qplus.estimators import BayesC, PCAGrid, Posterior

DATA = Path(__file__).parent / "data"
RELEASES = sorted(DATA.glob("released_*.json"))
MODULES = ["measures", "estimators", "models", "plotting", "testing"]
COMPANIONS = [
    "cw04:realizations=3",
    "lambda_msr",
    "gamma_msr",
    "sigma_ldr",
    "indicate",
    "mst_groups",
    "mst_topology",
    "companions",
]
#: The columns that were corrected after each release, and so differ from it.
CORRECTED = {
    # The p-values of segregation took the stars of one multiple system as independent.
    "0.1.0": {"lambda_msr_p", "gamma_msr_p", "sigma_ldr_p"},
    # The verdict's test depended on whether a selection was given.
    "0.2.0": {"qplus_version", "substructure_excess", "substructure_p"},
}
#: The flags that each record has gained since 0.2.0, from the test of fit.
ADDED_FLAGS = {
    "in space": "untested",
    **dict.fromkeys(["smooth", "taurus", "chai", "lupus3", "ic348"], "atypical"),
}
#: The records that have also gained the flag of a halo.
WITH_HALO = {"smooth", "chai", "lupus3"}
#: Defaults that changed after 0.1.0, as they are whatever trains the shipped model.
RETRAINED = {
    "qplus.estimators.Prior": ["contamination"],
    "qplus.estimators.Posterior.train": ["simulations", "epochs"],
    "qplus train": ["--contamination", "--simulations", "--epochs"],
}
REGIONS = {"taurus": "140pc", "chai": "160pc", "lupus3": "170pc", "ic348": "300pc"}


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else str(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def python_interface():
    """Yield each public name, with its parameters if it can be called."""
    for module in (qplus, *(getattr(qplus, name) for name in MODULES)):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(item)
            is_plain = not callable(item) or (is_class and issubclass(item, Exception))
            yield path, [] if is_plain else parameters(item)
            if is_class and not is_plain:
                for member in {*dir(item), *getattr(item, "__annotations__", ())}:
                    value = getattr(item, member, None)
                    if not member.startswith("_"):
                        takes = parameters(value) if callable(value) else []
                        yield f"{path}.{member}", takes
    cluster = qplus.Cluster(models.plummer(20, seed=1))
    yield from ((f"qplus.Cluster.{k}", []) for k in vars(cluster) if k[0] != "_")


def flags(command, path):
    """Yield each command and flag, with what it takes and its default."""
    yield path, None
    for p in command.params:
        default = p.default if isinstance(p.default, str | float | int) else None
        for flag in (*p.opts, *p.secondary_opts):
            yield f"{path} {flag}", [p.nargs, p.multiple, p.required, default or None]
        for choice in getattr(p.type, "choices", ()):
            yield f"{path} {p.opts[-1]} {choice}", None
    if isinstance(command, click.Group):
        for name, subcommand in command.commands.items():
            yield from flags(subcommand, f"{path} {name}")


def interface():
    return {"python": dict(python_interface()), "flags": dict(flags(main, "qplus"))}


def records():
    """Yield the record of each of a few analyses."""
    rng = np.random.default_rng(1)
    singles = models.fractal(1.6, 5, 3, radius=8 * u.pc, seed=rng)
    stars = models.add_binaries(singles, 0.2, seed=rng)
    sky = models.place_on_sky(stars, SkyCoord(68, 25, unit="deg"), 140 * u.pc)
    weighed = Table([*singles.T, rng.lognormal(size=len(singles))], names=list("xyzM"))
    published = [PCAGrid(basis="published"), BayesC(prior={1: 1, 2: 1, 3: 1})]
    posterior = Posterior(model=DATA / "model_format_1.npz")
    for name, result in {
        "on the sky": qplus.analyze(sky),
        "in space": qplus.analyze(stars, dimensions=3, seed=3),
        "from the side": qplus.analyze(stars, line_of_sight="1,1,0", chance="none"),
        "smooth": qplus.analyze(models.plummer(300, seed=1)),
        "published": qplus.analyze(singles, prune=False, estimators=published),
        "posterior": qplus.analyze(sky, estimators=[posterior]),
        "companions": qplus.analyze(
            weighed, prune=False, mass_column="M", measures=COMPANIONS
        ),
    }.items():
        yield name, result.to_dict()


def real_records(shared):
    for name, distance in REGIONS.items():
        cluster = qplus.read(shared / f"catalogues/km11_{name}_vizier.txt")
        yield name, qplus.analyze(cluster, distance=distance).to_dict()


def assert_same(found, released, part):
    since = [names for k, names in CORRECTED.items() if k >= released["version"]]
    corrected = set().union(*since)
    for name, record in released[part].items():
        assert [k for k in found[name] if k in record] == list(record), name
        flags = found[name]["flags"].split(",")
        if name in WITH_HALO:
            flags.remove("halo")
        found[name]["flags"] = ",".join(flags)
        for column, value in record.items():
            if column == "flags" and name in ADDED_FLAGS:
                value = f"{value},{ADDED_FLAGS[name]}"
            if isinstance(value, float):
                value = pytest.approx(value, rel=1e-3, abs=1e-5)
            assert column in corrected or found[name][column] == value, (name, column)


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    version = request.param.stem.removeprefix("released_")
    return json.loads(request.param.read_text()) | {"version": version}


def test_every_name_and_parameter_stays(released):
    now = interface()["python"]
    retrained = RETRAINED if released["version"] == "0.1.0" else {}
    for name, old in released["python"].items():
        for p in (*old, *now.get(name, ())):
            p[2] = "any" if p[0] in retrained.get(name, ()) else p[2]
        assert name in now
        assert [p for p in old if p not in now[name]] == [], name
        by_place = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(by_place)] == by_place, name
        added = [p for p in now[name] if p not in old]
        assert all(default != "required" for *_, default in added), name


def test_every_command_and_flag_stays(released):
    now = interface()["flags"]
    old = released["flags"]
    if released["version"] == "0.1.0":
        for flag in (f"qplus train {flag}" for flag in RETRAINED["qplus train"]):
            old[flag][-1] = now[flag][-1]
    assert {flag: now.get(flag, "gone") for flag in old} == old


def test_simulated_clusters_keep_their_columns_and_values(released):
    assert_same(dict(records()), released, "records")


def test_real_regions_keep_their_columns_and_values(released, shared):
    assert_same(dict(real_records(shared)), released, "real records")
