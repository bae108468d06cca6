import pytest

from qplus.io.formats.votable import read_votable
from qplus.io.limits import Limits

FK4 = {"frame": "fk4", "equinox": "B1950"}
GROUP = '<GROUP ref="c"><FIELDref ref="lon"/></GROUP>'


@pytest.mark.parametrize(
    ("system", "reference", "group", "first", "second"),
    [
        ('system="eq_FK4" equinox="B1950"', 'ref="c"', "", FK4, {}),
        ('system="eq_FK4" equinox="1950."', "", GROUP, FK4, {}),
        ('system="eq_FK4"', "", "", {"frame": "fk4"}, {"frame": "fk4"}),
        ('system="ecl_FK5"', 'ref="c"', "", {"frame": "barycentricmeanecliptic"}, {}),
        ('system="supergalactic"', 'ref="c"', "", {"frame": "supergalactic"}, {}),
        ('system="galactic"', 'ref="c"', "", {"frame": "galactic"}, {}),
        ('system="galactic"', "", "", {}, {}),
        ('system="eq_FK5" equinox="J2000"', 'ref="c"', "", {}, {}),
        ('system="ICRS" epoch="J2016.0"', 'ref="c"', "", {}, {}),
    ],
)
def test_the_frame_of_a_field(system, reference, group, first, second):
    text = f"""<VOTABLE version="1.4"><RESOURCE><COOSYS ID="c" {system}/><TABLE>{group}
    <FIELD ID="lon" name="a" datatype="double" {reference}/>
    <FIELD name="b" datatype="double"/>
    <DATA><TABLEDATA><TR><TD>1</TD><TD>2</TD></TR></TABLEDATA></DATA>
    </TABLE></RESOURCE></VOTABLE>"""
    (catalog,) = read_votable(text, Limits.checked())
    metas = [column.meta for column in catalog.table.itercols()]
    assert [{k: m[k] for k in FK4 if k in m} for m in metas] == [first, second]
