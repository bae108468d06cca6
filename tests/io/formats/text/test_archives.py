"""JSON and ECSV, as archives and pandas write them."""

import json

import astropy.units as u
import pandas as pd
import pytest

from qplus import QPlusError

ROWS = [[83.5, -0.75, 2.5], [83.75, -0.25, None], [84.25, 0.5, 2.5]]
FRAME = pd.DataFrame(ROWS, columns=["ra", "dec", "parallax"])
RECORDS = json.loads(FRAME.to_json(orient="records"))
FIELDS = [
    {"name": "p1", "unit": "deg", "ucd": "pos.eq.ra;meta.main", "description": "Where"},
    {"name": "p2", "unit": "deg", "ucd": "pos.eq.dec;meta.main", "description": None},
    {"name": "parallax", "unit": "mas", "ucd": None},
]
ECSV = """# %ECSV 1.0
# ---
# delimiter: ','
# datatype:
# - {name: ra, unit: deg, datatype: float64}
# - {name: dec, unit: deg, datatype: float64}
# - {name: parallax, unit: mas, datatype: float32}
# - {name: n, datatype: int16}
# - {name: flag, datatype: string}
ra,dec,parallax,n,flag
83.5,-0.75,2.5,1,NA
83.75,-0.25,null,null,b
84.25,0.5,2.5,3,c
"""
SAMPLES = {
    "TAP": json.dumps({"metadata": FIELDS, "data": ROWS}, indent=1),
    "MAST": json.dumps({"status": "COMPLETE", "data": RECORDS, "fields": []}),
    "under a key": json.dumps({"count": 3, "stars": RECORDS}),
    "lists": json.dumps(FRAME.to_dict("list")),
    "lines": FRAME.to_json(orient="records", lines=True),
    **{o: FRAME.to_json(orient=o) for o in ("columns", "index", "split", "table")},
    **{f"ECSV with {b}": ECSV.replace("null", b) for b in ("null", "NULL", "--")},
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_gives_the_stars_and_their_distance(sample, has_the_stars):
    assert has_the_stars(SAMPLES[sample]).distance.to_value(u.pc) == pytest.approx(400)


def test_columns_are_as_described(catalog_in):
    column = catalog_in(SAMPLES["TAP"]).table["p1"]
    assert (column.unit, column.description) == (u.deg, "Where")


def test_words_stay_text_in_standard_ecsv(catalog_in):
    assert catalog_in(ECSV.replace("null", "")).table["flag"][0] == "NA"


@pytest.mark.parametrize(
    "text",
    [
        '{"error": "timed out"}',
        '{"a": [1], "b": []}',
        '{"columns": ["a"], "data": [[]]}',
    ],
)
def test_other_json_is_refused(text, read):
    with pytest.raises(QPlusError, match="JSON, but not a table"):
        read(text)
