"""Print qplus's speed as ratios to its peers, taken in one run on the same cores.

    pip install ".[benchmark]"
    python tests/benchmarks/run.py [SECTION...]

Each time is the best of a few, after any compilation.
"""

import argparse
import functools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import ascii
from astropy.table import Table
from scipy.spatial import cKDTree

import qplus
from qplus.geometry import kernels

SHARED = Path(__file__).parents[2] / os.environ.get("QPLUS_TEST_DATA", "../shared")


def best(function, *arguments, repeats=3, **keywords):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments, **keywords)
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_seconds(function, *arguments, **keywords):
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


def report(what, ours, against, theirs):
    print(f"{what:<38}{ours:8.2f} s {ours / theirs:6.2f} x {against} ({theirs:.2f} s)")


# A child starts with its parent's peak memory, so a small process must start it.
MEMORY_OF = """
import os, subprocess, sys
child = subprocess.Popen([sys.executable, *sys.argv[1:]], stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss, file=sys.stderr)
sys.exit(bool(status))
"""


def run_python(*words, **variables):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(
        command, capture_output=True, check=True, env=os.environ | variables
    )


def in_process(*words):
    """Run Python; return the seconds, the largest process's MB, and what it printed."""
    start = time.perf_counter()
    done = run_python("-c", MEMORY_OF, *words)
    return time.perf_counter() - start, int(done.stderr) * 1024 / 1e6, done.stdout


@functools.cache
def fractal(n):
    """Return n stars of a D = 2 fractal of 1 pc, in random order."""
    stars = qplus.models.fractal(2, 9 if n <= 10**5 else 11, np.inf, seed=1)
    return stars[np.random.default_rng(0).permutation(len(stars))[:n]]


def measures():
    import mistree
    import quitefastmst

    quitefastmst.omp_set_num_threads(kernels.thread_count())
    for n in (10**5, 10**6):
        for dimensions in (2, 3):
            stars = fractal(n)[:, :dimensions].copy()
            ours = best(qplus.measure, stars, dimensions=dimensions)
            theirs = best(quitefastmst.mst_euclid, stars.value)
            report(f"measure, {n:,} in {dimensions}D", ours, "quitefastmst", theirs)
    flat = fractal(10**5)[:, :2]
    theirs = best(lambda: mistree.GetMST(*flat.value.T).get_stats(), repeats=1)
    report("measure, 100,000 in 2D", best(qplus.measure, flat), "MiSTree", theirs)


ANALYZE = """
import sys, time, astropy.units as u, numpy as np, qplus
stars = np.load(sys.argv[1]) << u.pc
qplus.analyze(stars[:40_000] / 9)  # loads every kernel
for function in (qplus.measure, qplus.analyze):
    start = time.perf_counter()
    function(stars)
    print(time.perf_counter() - start)
"""


def analysis():
    cases = {
        "flat fractal, 1 pc": lambda n: fractal(n)[:, :2],
        "flat fractal, 30 pc": lambda n: 30 * fractal(n)[:, :2],
        "3D fractal, 1 pc": fractal,
        "3D uniform, 1 pc": lambda n: qplus.models.power_law(n, 0, seed=1),
    }
    qplus.analyze(fractal(10**5) / 9)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stars.npy")
        for name, make in cases.items():
            runs = []
            for n in (10**5, 10**6):
                np.save(path, make(n).value)
                _, memory, output = in_process("-c", ANALYZE, path)
                runs.append((*map(float, output.split()), memory))
            (_, small, small_memory), (measure, large, memory) = runs
            report(f"analyze 1e6, {name}", large, "measure", measure)
            growth = f"time x {large / small:.1f}, memory x {memory / small_memory:.1f}"
            print(f"    {memory:.0f} MB; from 1e5 stars, {growth}")


def selection():
    from astropy.io import fits
    from astropy.wcs import WCS
    from mocpy import MOC

    rng, center = np.random.default_rng(0), SkyCoord(83, -5, unit="deg")
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crpix = ("GLON-TAN", "GLAT-TAN"), (250, 250)
    wcs.wcs.crval = center.galactic.l.deg, center.galactic.b.deg
    wcs.wcs.cdelt = -0.004, 0.004
    dust = fits.PrimaryHDU(rng.uniform(0.5, 1, (500, 500)), wcs.to_header())
    corners = [[-1, -1], [1, -1], [1, 0.1], [0.1, 0.1], [0.1, 1], [-1, 1]] * u.deg
    cells = rng.choice(12 * 4**10, 10**6, replace=False)
    sky = MOC.from_healpix_cells(cells, np.full(len(cells), 10), max_depth=10)
    selections = {
        "a polygon and a map": qplus.Selection(
            center.spherical_offsets_by(*corners.T), dust
        ),
        "an all-sky MOC": qplus.Selection(sky.complement()),
    }
    for n in (1000, 10**6):
        model = qplus.models.power_law(2 * n, 1, radius=60 * u.pc, seed=1)
        stars = qplus.models.place_on_sky(model, center, 4 * u.kpc)
        for name, chosen in selections.items():
            seen = stars[chosen(stars) > 0][:n]
            report(
                f"analyze {n:,} through {name}",
                best(qplus.analyze, seen, selection=chosen),
                "none",
                best(qplus.analyze, seen),
            )


def comparison():
    def cluster(n):
        return qplus.models.brownian(n, 0.3, 2.5, radius=5 * u.pc, seed=1)

    xy = cluster(300).value
    qplus.compare(cluster(300), twins=40)
    query = cpu_seconds(lambda: [cKDTree(xy).query(xy, 33) for _ in range(1000)]) / 1000
    seconds = cpu_seconds(qplus.compare, cluster(300))
    report("compare 300 stars, CPU", seconds, "8,000 queries", 8000 * query)
    for n in (3000, 10**6):
        report(f"compare {n:,}", cpu_seconds(qplus.compare, cluster(n)), "300", seconds)
    start = qplus.models.thinned_fractal(2000, 1.6, seed=1).value
    drift = np.random.default_rng(1).normal(0, 0.002, start.shape)
    run = {str(step): start + step * drift for step in range(200)}
    series = cpu_seconds(qplus.compare, cluster(300), simulations=run)
    report("compare 300 with 200 snapshots", series, "families", seconds)
    # Kilobytes, on Linux.
    print(
        f"    {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB so far"
    )


def write_grid(folder, count, n):
    """Write a grid whose snapshots, of n stars, are a few files under many names."""
    rng, rows = np.random.default_rng(1), []
    for number in range(count):
        path, age = folder / f"{number}.fits", 1 + number % 8
        if number < 8:
            x, v = rng.normal(size=(2, 3, n))
            columns = [
                *(age * x) * u.pc,
                *v * u.km / u.s,
                rng.lognormal(size=n) * u.Msun,
            ]
            Table(columns, names=["x", "y", "z", "vx", "vy", "vz", "mass"]).write(path)
        else:
            path.hardlink_to(folder / f"{number % 8}.fits")
        rows.append((path.name, number // 8, age))
    Table(rows=rows, names=["file", "run", "age"]).write(folder / "grid.ecsv")
    return folder / "grid.ecsv"


def grid():
    from qplus.comparison.grid_twins import _kept

    stars = Table.read(SHARED / "grid/run040/snap4.fits")[::2][
        "x", "y", "vx", "vy", "mass"
    ]
    xy, table = np.c_[stars["x"], stars["y"]], SHARED / "grid/grid.ecsv"
    qplus.compare(stars, grid=table, twins=40)
    _kept.cache_clear()
    query = cpu_seconds(lambda: [cKDTree(xy).query(xy, 33) for _ in range(2000)]) / 2000
    seconds = cpu_seconds(qplus.compare, stars, grid=table)
    report("864 snapshots, read too, CPU", seconds, "20,000 queries", 20_000 * query)
    again = cpu_seconds(qplus.compare, stars, grid=table)
    report("the next cluster of a survey, CPU", again, "the first", seconds)
    _kept.cache_clear()
    two = best(qplus.compare, stars, grid=table, jobs=2, repeats=1)
    report("two cores, from their start", two, "one", seconds)
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name, each) for each in ("many", "large")]
        for folder in folders:
            folder.mkdir()
        many = cpu_seconds(qplus.compare, stars, grid=write_grid(folders[0], 8640, 500))
        report("8,640 snapshots, CPU", many, "864", seconds)
        stars.write(catalog := Path(name, "observed.ecsv"))
        large = write_grid(folders[1], 1000, 100_000)
        wall, memory, _ = in_process("-m", "qplus", "compare", catalog, "--grid", large)
        report("1,000 of 100,000 stars", wall, "864", seconds)
        print(f"    {memory:.0f} MB")


def indicate():
    def seconds(n):
        core = qplus.models.plummer(n, seed=1)
        stars = qplus.models.observe(core, contamination=0.01, seed=1)
        return best(qplus.measure, stars, "indicate")

    small, large, huge = map(seconds, (10**4, 10**5, 10**6))
    report("indicate, Plummer of 1e5 with a field", large, "1e4", small)
    report("indicate, Plummer of 1e6 with a field", huge, "1e5", large)


def library():
    with kernels.using("plain"):
        plain = best(qplus.Library.build, realizations=25, repeats=1)
    tuned = best(qplus.Library.build, realizations=25, jobs=2, repeats=2)
    report("library, 25 a state, on two cores", tuned, "plain on one", plain)


def start_up():
    taurus = SHARED / "catalogues/km11_taurus_vizier.txt"
    command = ("-m", "qplus", "analyze", taurus, "--distance", "140pc")
    imports = ("-c", "import astropy.table, astropy.coordinates, scipy.spatial")

    def seconds(words):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run_python(*words)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    # In turns, so that a change in the machine's load falls on both.
    ours, theirs = np.min([(seconds(command), seconds(imports)) for _ in range(7)], 0)
    report("the Taurus command, CPU", ours, "bare imports", theirs)


def posterior():
    singles = fractal(10**5)[:800] * 10
    stars = qplus.models.add_binaries(singles, 0.25, seed=1)[:, :2]
    for prune in (False, True):
        ours, theirs, bare = (
            best(qplus.analyze, stars, prune=prune, estimators=names, repeats=7)
            for names in ("posterior", ("pca-grid", "bayes-c"), ())
        )
        report(f"posterior, 1,000 stars, prune={prune}", ours, "published", theirs)
        print(f"    {ours - bare:.3f} s more than with no estimator")


def figure():
    stars = fractal(10**6)[:, :2]
    qplus.analyze(stars[:40_000], prune=False)
    analysis = best(qplus.analyze, stars, prune=False, repeats=1)
    result = qplus.analyze(stars, prune=False)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("png", "pdf", "svg"):
            ours = best(result.plot, Path(folder, f"page.{suffix}"), repeats=1)
            report(f"the page of 1e6 stars, {suffix}", ours, "analyze", analysis)


def reading():
    ra, dec = np.random.default_rng(0).normal([83, 0], 1, (10**6, 2)).T
    narrow = Table({"ra": ra.round(7), "dec": dec.round(7)})
    wide = Table({"name": [f"J{i}" for i in range(10**6)], "ra": ra, "dec": dec})
    wide["parallax"] = np.ma.masked_less(5 + dec / 10, 4.9)
    with tempfile.TemporaryDirectory() as folder:
        for table in (narrow, wide):
            path = Path(folder, "stars.csv")
            table.write(path, overwrite=True)
            theirs = best(ascii.read, path, format="fast_csv", guess=False)
            what = f"read 1e6 rows of {len(table.columns)} columns"
            report(what, best(qplus.read, path), "astropy's fast reader", theirs)
        lines = path.read_text().splitlines()
        path.write_text("\n".join([*lines[:1000], "# a remark", *lines[1000:], ""]))
        report("the same with a comment", best(qplus.read, path), "that", theirs)


#: Two laws for the sizes of a census's clusters, with medians of 40 and 80 stars.
SIZES = {
    "power-law": lambda count, rng: 1 / rng.uniform(1 / 3000, 1 / 20, count),
    "log-normal": lambda count, rng: 80 * rng.lognormal(0, 0.8, count),
}


def write_census(path, count, law="power-law"):
    """Write clusters of 20 to 3,000 stars; as in Gaia's census, most are small."""
    rng = np.random.default_rng(0)
    sizes = SIZES[law](count, rng).clip(20, 3000)
    clusters = [
        qplus.models.plummer(round(n), radius=3 * u.pc, seed=rng)
        if i % 2
        else rng.permutation(qplus.models.fractal(2, 7, np.inf, seed=rng).value)[
            : round(n)
        ]
        * 10
        * u.pc
        for i, n in enumerate(sizes)
    ]
    table = Table(list(np.concatenate(clusters)[:, :2].T), names=["x", "y"])
    table["id"] = np.repeat(np.arange(count), [len(stars) for stars in clusters])
    table.write(path, overwrite=True)
    return len(table)


def census():
    def queries(clusters):
        for xy in clusters * 5:
            cKDTree(xy).query(xy, 17)

    for law in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_census(Path(folder, "census.fits"), 1000, law)
            stars = Table.read(Path(folder, "census.fits"))
        qplus.analyze_many(stars[stars["id"] < 200], group_by="id", progress=False)
        ours = theirs = 0
        # In turns, so that a change in the machine's load falls on both.
        for part in stars.group_by(np.asarray(stars["id"]) // 200).groups:
            ours += cpu_seconds(qplus.analyze_many, part, group_by="id", progress=False)
            groups = part.group_by("id").groups
            clusters = [np.column_stack([g["x"], g["y"]]).astype(float) for g in groups]
            theirs += cpu_seconds(queries, clusters) / 5
        report(f"1,000 of {law} sizes, CPU", ours, "a query of each", theirs)


ONE_CLUSTER = """
import sys, time, qplus, qplus.geometry.kernels
with qplus.geometry.kernels.using(sys.argv[1]):
    qplus.analyze(qplus.models.thinned_fractal(300, 2, seed=1)[:, :2] * 5)
print(time.process_time())
"""


def alternatives():
    """Time each tree, pruning and neighbor search in its use, and the next best."""
    from qplus.geometry import pairs, pruning, shape, surroundings
    from qplus.geometry.tuned import kdtree, nearest, tree

    with tempfile.TemporaryDirectory() as folder:
        write_census(Path(folder, "census.fits"), 100, "log-normal")
        clusters = Table.read(Path(folder, "census.fits"))
    large = fractal(10**5)[:, :2]
    singles = (fractal(10**5)[i : i + 100] * 5 for i in range(0, 2000, 100))
    binaries = [qplus.models.add_binaries(s, 0.1, seed=1)[:, :2] for s in singles]
    sets = large[:10_000].value.reshape(1000, 10, 2)  # as lambda_msr draws

    def a_survey():
        with kernels.using("tuned"):
            qplus.analyze_many(clusters, group_by="id", progress=False)

    def a_survey_with_binaries():
        with kernels.using("tuned"):
            qplus.analyze_many(binaries, progress=False)

    def a_comparison():
        qplus.compare(
            qplus.models.thinned_fractal(300, 2, seed=1)[:, :2] * 5, twins=120
        )

    def squares_by_boruvka(x, y):
        _, lengths = tree.spanning_tree(kdtree.build(np.array([x, y], dtype=float).T))
        return np.square(lengths, dtype=np.float32)

    def pruned(n):
        rng = np.random.default_rng(0)
        pruning.prune_points(large[:n].value, 0.03, "none", rng, tuned=True)

    plain_tree = shape.Shape._plain_tree
    # Each has its use, what in qplus.geometry to replace, and the next best for that.
    cases = {
        "Prim's tree in a comparison": (
            a_comparison,
            "tuned.surroundings.tree_squares",
            squares_by_boruvka,
        ),
        "Prim's tree in a survey": (
            a_survey,
            "tuned.few_edges.prim",
            lambda _: (0, 0, True),
        ),
        "Prim's trees in step": (
            lambda: shape.tree_lengths(sets),
            "shape.MOST_AT_ONCE",
            0,
        ),
        "Boruvka's tree": (
            lambda: qplus.measure(large),
            "shape.Shape._tuned_tree",
            plain_tree,
        ),
        "pruning on every pair": (
            a_survey_with_binaries,
            "pruning._few_close_pairs",
            pruning.ClosePairs,
        ),
        "pruning on a k-d tree": (
            lambda: pruned(5000),
            "pruning._merge_many",
            pruning._merge_plainly,
        ),
        "pruning on a grid": (lambda: pruned(10**5), "tuned.merging._CROWDED", np.inf),
        "nearest neighbors": (
            a_survey,
            "tuned.nearest.neighbor_distances",
            nearest._by_scipy,
        ),
        "neighbors on every pair": (
            a_comparison,
            "tuned.surroundings.surroundings",
            surroundings.surroundings,
        ),
        "counts of neighbors": (
            lambda: qplus.measure(large, "indicate"),
            "pairs._tuned_counts",
            pairs._plain_counts,
        ),
    }
    for name, (use, target, next_best) in cases.items():
        times = []
        for _ in range(3):
            ours = cpu_seconds(use)
            with mock.patch(f"qplus.geometry.{target}", next_best):
                times.append((cpu_seconds(use), ours))
        without, ours = np.min(times, axis=0)
        report(f"without {name}, CPU", without, "with", ours)
    without, ours = (
        min(float(run_python("-c", ONE_CLUSTER, choice).stdout) for _ in range(3))
        for choice in ("tuned", "plain")
    )
    report("without the plain kernels, CPU", without, "with", ours)


FIRST_USE = """
import sys, time, astropy.units as u, qplus
def clumpy(seed):
    return 5 * qplus.models.thinned_fractal(100, 2, seed=seed)[:, :2]
large = qplus.models.plummer(40_000, radius=30 * u.pc, seed=1)[:, :2]
{
    "survey": lambda: qplus.analyze_many(map(clumpy, range(200))),
    "large cluster": lambda: qplus.analyze(large, chance="none"),
    "comparison": lambda: qplus.compare(clumpy(0), twins=40),
}[sys.argv[1]]()
print(time.process_time())
"""


def first_use():
    for name in ("survey", "large cluster", "comparison"):
        with tempfile.TemporaryDirectory() as folder:
            cache = {"NUMBA_CACHE_DIR": folder}
            cold, warm = (
                float(run_python("-c", FIRST_USE, name, **cache).stdout) for _ in "12"
            )
        report(f"a first {name}, CPU", cold, "the next", warm)


def survey():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "census.fits")
        command = (
            "-m",
            "qplus",
            "analyze",
            path,
            "--group-by",
            "id",
            "--format",
            "json",
        )
        write_census(path, 700)
        _, tenth_memory, _ = in_process(*command)
        stars = write_census(path, 7000)
        one, memory, first = in_process(*command)
        two, _, second = in_process(*command, "--jobs", 2)
    report("7,000 clusters on one core", one, "two cores", two)
    same = "identical" if json.loads(first) == json.loads(second) else "DIFFERENT"
    print(f"    {stars:,} stars, {same} results")
    print(f"    {memory:.0f} MB, against {tenth_memory:.0f} MB for 700 clusters")


SECTIONS = {
    f.__name__: f
    for f in (
        measures,
        analysis,
        selection,
        comparison,
        grid,
        indicate,
        library,
        start_up,
        posterior,
        figure,
        reading,
        census,
        alternatives,
        first_use,
        survey,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    print(f"{kernels.thread_count()} threads")
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
        sys.stdout.flush()
