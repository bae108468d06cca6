"""What SPLASH, FLASH and DAOPHOT write."""

import astropy.units as u
import pytest

from qplus import QPlusError, QPlusWarning
from qplus.io.groups import split_groups
from qplus.io.where import select


def splash(counts, *, itype=True, unit=" [pc]"):
    """A snapshot in which each particle's x is its type's number."""
    labels = [f"x{unit}", f"y{unit}", f"z{unit}", "particle mass", f"v_z{unit}"]
    lines = [
        "# dump_001.ascii, created by SPLASH",
        "# time:             time unit ( yrs)",
        "#    1.5000000E+06   1.4910000E+07",
        "# npart:" + "".join(f" {name:>12}" for name in counts),
        "#       " + "".join(f" {count:12}" for count in counts.values()),
        "#",
        "#" + "".join(f" {label:>23}" for label in labels) + " itype" * itype,
    ]
    for kind, count in enumerate(counts.values(), start=1):
        lines += [
            f" {kind}.0 {i}.0 0.5 2.0 0.1" + f" {kind}" * itype for i in range(count)
        ]
    return "\n".join(lines)


@pytest.mark.parametrize("unit", [" [pc]", ""])
@pytest.mark.parametrize("itype", [True, False])
@pytest.mark.parametrize(
    ("counts", "kind", "note"),
    [
        ({"gas": 5, "dust (old)": 0, "sink": 3}, 3, "3 sink particles, and passed over 5 gas"),
        ({"dark matter": 5, "star": 0, "sink / black hole": 3, "dead": 1}, 3, "3 sink particles"),
        ({"gas": 5, "star": 3, "sink": 0}, 2, "3 star particles"),
        ({"star": 4, "dark matters": 2, "sink": 3}, 3, "2 dark matters, 4 star"),
    ],
)  # fmt: skip
def test_splash_gives_sinks_then_stars(counts, kind, note, itype, unit, read):
    cluster = read(splash(counts, itype=itype, unit=unit))
    assert cluster.positions.value[:, 0].tolist() == [kind] * 3
    assert note in " ".join(cluster.notes)
    # Labels with no units mean --code, which leaves the time in code units too.
    assert cluster.table.meta["time"] == (1.5 * u.Myr if unit else 1.5e6)
    assert "particle mass" in cluster.table.colnames


def test_splash_gives_the_type_asked_for(read):
    text = splash({"gas": 5, "sink": 3})
    assert len(read(text, where="itype == 1")) == 5
    assert len(read(text, where="`y [pc]` < 2")) == 2


def test_splash_with_only_gas_warns(read):
    with pytest.warns(QPlusWarning, match="no sinks or stars.*5 gas"):
        assert len(read(splash({"gas": 5, "sink": 0}))) == 5


def test_splash_with_wrong_counts_is_refused(read):
    with pytest.raises(QPlusError, match="cannot be told from the gas"):
        read(splash({"gas": 5, "sink": 3}, itype=False).rpartition("\n")[0])


FLASH = "  [00]part_tag  [01]time  [02]posx  [03]posy  [04]posz\n"


def step(time, x):
    return "".join(f" {tag} {time:.3E} {x}.0 {tag}.0 0.0\n" for tag in (7, 8, 9))


def test_flash_at_one_time(catalog_in):
    table = catalog_in(FLASH + step(4e13, 1)).table
    assert (len(table), table.colnames[2], table.meta["time"]) == (3, "[02]posx", 4e13)


@pytest.mark.parametrize(
    "earlier",
    [step(1, 1), step(1, 1) + step(2, 2) + step(3, 3) + FLASH],
    ids=["steps", "restart"],
)
def test_flash_gives_its_last_time(earlier, catalog_in, read):
    text = FLASH + earlier + step(2, 5)
    with pytest.warns(QPlusWarning, match="times; using the last"):
        table = read(text).table
    assert table["[02]posx"].tolist() == [5, 5, 5]
    assert table.meta["time"] == 2
    assert catalog_in(text).lines[-1] == text.count("\n")


def test_flash_gives_the_times_asked_for(catalog_in, read):
    text = FLASH + step(1, 1) + step(2, 2) + FLASH + step(2, 4) + step(3, 5)
    table = read(text, where="`[01]time` == 1").table
    assert table["[02]posx"].tolist() == [1, 1, 1]
    assert "time" not in table.meta
    groups = split_groups(select(catalog_in(text), "`[03]posy` > 7"), "[01]time")
    found = [(rows.table["[02]posx"].tolist(), rows.warnings) for _, rows in groups]
    assert found == [([1, 1], ()), ([4, 4], ()), ([5, 5], ())]


DAOPHOT = " NL    NX    NY  LOWBAD HIGHBAD\n  {}  2048  2048    85.0 45000.0\n\n"
STARS = ["      1   12.500   20.250   13.230", "      2 1042.500    3.000   14.040"]
IRAF = """#K IRAF       = NOAO/IRAFV2.16          version    %-23s
#
#N ID    XCENTER   YCENTER   MAG         \\
#U ##    pixels    pixels    magnitudes  \\
#F %-9d  %-10.3f   %-10.3f   %-12.3f
#
1        12.500    20.250    13.230
2        1042.500  3.000     INDEF
"""


@pytest.mark.parametrize(
    "text",
    [
        DAOPHOT.format(1) + "".join(f"{star}  0.026  140.6  4.\n" for star in STARS),
        DAOPHOT.format(2) + "".join(f"\n{star}\n   140.632  5.1 0.0 0.01\n" for star in STARS),
        IRAF,
    ],
    ids=["ALLSTAR", "apertures", "IRAF"],
)  # fmt: skip
def test_daophot(text, read):
    positions = read(text).positions
    assert positions.to_value(u.pix).tolist() == [[12.5, 20.25], [1042.5, 3]]
