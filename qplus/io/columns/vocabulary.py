"""What catalogs call their columns, as regular expressions in lower case."""

from typing import Literal, NamedTuple

import astropy.units as u

UNITS = {
    "dd?|deg|degs|degrees?|°|d:m:s|dms": u.deg,
    "hh?|hrs?|hours?|hourangle|h:m:s|hms": u.hourangle,
    "rad|radians?": u.rad,
    "arcmin": u.arcmin,
    "arcsec|asec": u.arcsec,
    "mas": u.mas,
    "pc|parsecs?": u.pc,
    "kpc": u.kpc,
    "au": u.au,
    "ly|lyr": u.lyr,
    "km": u.km,
    "cm": u.cm,
    "rsun": u.solRad,
    "msun": u.solMass,
    "kms": u.km / u.s,
    "px|pix|pixels?": u.pix,
}


class Kind(NamedTuple):
    """What several roles have in common."""

    #: A column's unit, if it has one, must convert to one of these.
    units: tuple[u.UnitBase, ...]
    #: Words that may stand before or after the name, even with nothing between.
    affixes: str


_SURVEY = r"gaia|e?dr\d|2mass|tmass|obj|star|source|src|coords?|mean|median"
_FRAME = r"[bj]?(?:18|19|20)\d\d\d?|ep(?:och)?\d+|icrs|fk[45]|ii"
_IMAGE = r"win|centroid|world|wcs"
SKY = Kind((u.deg,), rf"{_SURVEY}|{_FRAME}|{_IMAGE}|stack|peak|sky")
SPACE = Kind(
    (u.pc, u.deg, u.pix),
    rf"{_IMAGE}|pos|positions?|coord(?:s|inates)?|image|pixel|cen|center|helio",
)
PARALLAX = Kind((u.deg,), rf"{_SURVEY}|corr|corrected|value|gspphot")
DISTANCE = Kind((u.pc,), PARALLAX.affixes)


class Term(NamedTuple):
    """Some names for a column of one role."""

    role: str
    kind: Kind
    #: Without punctuation, affixes or a unit.
    names: str
    #: A "unique" name means this beside any word but `OTHER_QUANTITIES`. The others
    #: take only their kind's affixes and `TAGS`. An "ambiguous" one has other uses.
    clarity: Literal["unique", "usual", "ambiguous"] = "usual"
    #: The unit that goes with these names, if they have only one.
    unit: u.UnitBase | None = None


TERMS = (
    Term("ra", SKY, "rightascension|ra", "unique"),
    Term("ra", SKY, "acoor"),  # getsf
    Term("ra", SKY, "alpha|\u03b1", "ambiguous"),
    Term("dec", SKY, "declination|decl?|de", "unique"),
    Term("dec", SKY, "dcoor"),
    Term("dec", SKY, "delta|\u03b4", "ambiguous"),
    Term("ra_minutes", SKY, "ra(?:m|mm|min)", "unique"),
    Term("ra_seconds", SKY, "ra(?:s|ss|sec)", "unique"),
    Term("dec_sign", SKY, "dec?(?:sign|sgn)", "unique"),
    Term("dec_minutes", SKY, "dec?(?:m|mm|min|am|arcmin)", "unique"),
    Term("dec_seconds", SKY, "dec?(?:s|ss|sec|as|arcsec)", "unique"),
    Term("l", SKY, "g(?:al|alactic)?l(?:ong?|ongitude)", "unique"),
    Term("l", SKY, "g(?:al|alactic)?l|l(?:ong?)?gal"),
    Term("l", SKY, "l", "ambiguous"),
    Term("b", SKY, "g(?:al|alactic)?lat(?:itude)?", "unique"),
    Term("b", SKY, "g(?:al|alactic)?b|(?:b|lat)gal"),
    Term("b", SKY, "b", "ambiguous"),
    Term("elon", SKY, "e(?:cl|cliptic)?lon(?:g|gitude)?", "unique"),
    Term("elon", SKY, "(?:long?|lambda)ecl(?:iptic)?|ecl(?:iptic)?lambda"),
    Term("elon", SKY, "lambda|\u03bb", "ambiguous"),
    Term("elat", SKY, "e(?:cl|cliptic)?lat(?:itude)?", "unique"),
    Term("elat", SKY, "(?:lat|beta)ecl(?:iptic)?|ecl(?:iptic)?beta"),
    Term("elat", SKY, "beta|\u03b2", "ambiguous"),
    Term("sgl", SKY, "(?:sg|sgal|supergalactic)l(?:ong?|ongitude)?", "unique"),
    Term("sgb", SKY, "(?:sg|sgal|supergalactic)(?:b|lat|latitude)", "unique"),
    Term("lon", SKY, "lon|long|longitude"),
    Term("lat", SKY, "lat|latitude"),
    Term("both", SKY, "sky|(?:sky)?coord(?:s|inates)?|radec?", "unique"),
    Term("x", SPACE, "x"),
    Term("y", SPACE, "y"),
    Term("z", SPACE, "z"),
    Term("x1", SPACE, "x1"),  # NBODY6
    Term("x2", SPACE, "x2"),
    Term("x3", SPACE, "x3"),
    Term("parallax", PARALLAX, "parallax|plx"),
    Term("distance", DISTANCE, "distance|dist|rest|d(?=k?pc)"),
    Term("distance", DISTANCE, "r(?:med)?(?:p|photo)?geo", unit=u.pc),  # Gaia's
)

#: The first word of each role's UCD. pos.distance is left out, as it also marks
#: distances from a cluster's center.
UCDS = {
    "ra": "pos.eq.ra|pos_eq_ra(_main)?",
    "dec": "pos.eq.dec|pos_eq_dec(_main)?",
    "l": "pos.galactic.lon|pos_gal_lon",
    "b": "pos.galactic.lat|pos_gal_lat",
    "elon": "pos.ecliptic.lon|pos_ec_lon",
    "elat": "pos.ecliptic.lat|pos_ec_lat",
    "sgl": "pos.supergalactic.lon|pos_sg_lon",
    "sgb": "pos.supergalactic.lat|pos_sg_lat",
    "x": "pos.cartesian.x",
    "y": "pos.cartesian.y",
    "z": "pos.cartesian.z",
    "parallax": "pos.parallax(.trig)?",
}
#: How each role's description starts.
DESCRIPTIONS = {
    "ra": "right ascension",
    "dec": "declination",
    "l": "galactic longitude",
    "b": "galactic latitude",
    "elon": "ecliptic longitude",
    "elat": "ecliptic latitude",
    "sgl": "supergalactic longitude",
    "sgb": "supergalactic latitude",
}

#: The roles that make a position on the sky, and its astropy frame: "" if not named.
ON_SKY: dict[tuple[str, ...], str] = {
    ("ra", "dec"): "icrs",
    ("l", "b"): "galactic",
    ("elon", "elat"): "barycentricmeanecliptic",
    ("sgl", "sgb"): "supergalactic",
    ("lon", "lat"): "",
}
#: The same, and with no frame those that make a position on a plane or in space.
SYSTEMS = {**ON_SKY, ("x", "y", "z"): None, ("x", "y"): None, ("x1", "x2", "x3"): None}
#: Words for the frames that are not equatorial.
FRAMES = {
    "sgal|supergal(actic)?": "supergalactic",
    "gal(actic)?": "galactic",
    "ecl(iptic)?": "barycentricmeanecliptic",
}
#: The keywords that give a table's frame, from the surest down.
FRAME_KEYWORDS = ("radesys", "radecsys", "frame", "equinox", "epoch")
#: Signs that a remark is about the frame, and the words of one that says nothing else.
ABOUT_FRAMES = r"equinox|^epoch|coo(rd|sys)|position|\br\.?a\b|icrs|fk[45]|b19[05]0"
FRAME_WORDS = (
    rf"{'|'.join(FRAME_KEYWORDS)}|coo(sys|rds?|rdinates?)|positions?|system|icrs|fk"
    r"|[bjra]|ra|dec?l?|eq(uatorial)?|table|all|the|and|are|is|in|at|for|given"
)

#: How the description starts of a column that was given beside the table.
GIVEN = "given as"
#: Words that joins and fits add to any name, without changing what it holds.
TAGS = r"\d{1,2}|x|y|left|right|fit|psf|best|final|adopted|new|hip|sink|part(icle)?"
#: Last words of a position with its motion or a correction applied, or of that itself.
AMBIGUOUS_TAGS = r"pm|corr?"
#: Words that make a name that of something else, such as an error or a motion.
OTHER_QUANTITIES = (
    r"e|[a-z]?err[a-z]*|unc[a-z]*|sig(ma)?|std(ev|dev)?|sd|rms|i?var|cov|corr?|weight"
    r"|pm[a-z]*|mu|v|vel[a-z]*|dot|rate|motion|cos[a-z]*"
    r"|d|delta|\u03b4|diff|off|offset|shift|resid[a-z]*|rel|sep"
    r"|min|max|size|width|fwhm|flag|[a-z]*mag|flux"
    r"|chi(sq)?|snr|gof|[noq]"  # the last are VizieR's counts and qualities
)
#: The same for UCDs, and for the first words of descriptions.
OTHER_UCDS = r"stat\.|phot\.|pos\.pm"
OTHER_DESCRIPTIONS = (
    r"(\S+ ){0,3}(error|uncertainty|proper motion|offset|luminosity|magnitude|index)"
)
#: A later word of a UCD that makes it a bound of a coordinate, or an offset in it.
OTHER_UCD_ENDINGS = r";(stat\.(min|max|error|stdev)|arith\.diff)"
#: In a UCD or a description, signs of a distance that is not from us.
NOT_FROM_US = (
    r"angdistance|\bcent(er|re|roid)\b|(galacto|cluster|clustero)-?centric|projected"
    r"|separation|^offset|offset from|neighbou?r|nearest|\b(mid-?)?plane\b"
)
#: Words that overrule those.
FROM_US = r"heliocentric|from (us|the (sun|earth))\b"

# Motions are looked for only when they are asked for, so they are not among the TERMS.
_PM = "(?:pm|mu|\u03bc|propermotion(?:in)?)"
_SPEED = "(?:v|vel|velocity|velocities)"
#: The names of each role's motion, without punctuation, affixes, a unit or a cosine.
MOTIONS = {
    "ra": f"{_PM}(?:ra|a|alpha|\u03b1|rightascension)",
    "dec": f"{_PM}(?:de|decl?|d|delta|\u03b4|declination)",
    "l": f"{_PM}(?:l|g(?:al)?l(?:ong?)?)",
    "b": f"{_PM}(?:b|g(?:al)?(?:b|lat))",
    "elon": f"{_PM}(?:e(?:cl)?lon|lambda|lonecl)",
    "elat": f"{_PM}(?:e(?:cl)?lat|beta|latecl)",
    "lon": f"{_PM}long?",
    "lat": f"{_PM}lat",
    "x": f"{_SPEED}x|x{_SPEED}",
    "y": f"{_SPEED}y|y{_SPEED}",
    "z": f"{_SPEED}z|z{_SPEED}",
    "x1": "v1",
    "x2": "v2",
    "x3": "v3",
    "radial": r"h?rv(?:el|hel(?:io)?)?|(?:rad|radial|los)vel(?:ocity)?"
    r"|v(?:r|rad|los|hel|helio|bary)",
}
#: The names of columns that have a whole vector in each cell.
POSITION_VECTORS = "pos|positions?|coord(s|inates)?|xyz?|x"
VELOCITY_VECTORS = f"{_SPEED}|vels|vxyz?|uvw"
#: Galactic velocities. U and V are also magnitudes, so these count only all together.
UVW = {"x": "u", "y": "v", "z": "w"}
MOTION_AFFIXES = rf"{_SURVEY}|{_FRAME}|{TAGS}|avg|abs|g(?=e?dr)"
MOTION_UCDS = {
    "ra": "pos.pm;pos.eq.ra|pos_eq_pmra",
    "dec": "pos.pm;pos.eq.dec|pos_eq_pmdec",
    "l": "pos.pm;pos.galactic.lon",
    "b": "pos.pm;pos.galactic.lat",
    **{axis: f"phys.veloc;pos.cartesian.{axis}" for axis in "xyz"},
    "radial": "spect.dopplerveloc|phys.veloc;pos.(helio|bary)centric|veloc_hc",
}
_ALONG = r"(\w+ )?proper motion,? (in|along) (the )?"
MOTION_DESCRIPTIONS = {
    "ra": rf"{_ALONG}(right ascension|r\.?a)",
    "dec": f"{_ALONG}de",
    "l": f"{_ALONG}galactic longitude",
    "b": f"{_ALONG}galactic latitude",
    "radial": "((helio|bary)centric )?radial velocity(?! (error|unc|flag|ref))",
}
#: Signs of a radial velocity that is not the Sun's view, as proper motions are.
NOT_HELIOCENTRIC = r"lsr|gsr|standard of rest|galactocentric"
#: The names of those, such as vlsr and RV_LSR.
RADIAL_IN_OTHER_FRAME = rf"(?:v|vel|velocity|{MOTIONS['radial']})[lg]sr[kd]?"
#: Names that are also the color V - R, or the extinction law's R_V.
PERHAPS_NO_SPEED = r"(?i)(?<![a-z])(v[\W_]*r|r[\W_]+v|(?-i:Rv))(?![a-z])"

_PER_YEAR = r"[\W_]*(per)?[\W_]*(yr|year|a|y)"
_PER_SECOND = r"[\W_]*(per)?[\W_]*s(ec)?"
#: As they are written in a name or a description. Seconds alone are of time.
MOTION_UNITS = {
    f"(mas|milli-?arc ?sec(ond)?s?){_PER_YEAR}": u.mas / u.yr,
    f"([u\u00b5\u03bc]as|micro-?arc ?sec(ond)?s?){_PER_YEAR}": u.uas / u.yr,
    f"(arc ?sec(ond)?s?|asec|\"|''){_PER_YEAR}|as/yr": u.arcsec / u.yr,
    f"deg(rees?)?{_PER_YEAR}": u.deg / u.yr,
    "s(ec)?/(yr|a)": u.s / u.yr,
    f"km{_PER_SECOND}": u.km / u.s,
    f"cm{_PER_SECOND}": u.cm / u.s,
    r"m(/|[ .])s": u.m / u.s,
    r"pc[\W_]*(per)?[\W_]*myr": u.pc / u.Myr,
    r"kpc[\W_]*(per)?[\W_]*myr": u.kpc / u.Myr,
    f"au{_PER_YEAR}": u.au / u.yr,
}
#: Signs that a motion in longitude lacks cos(latitude), or has it.
WITHOUT_COSINE = (
    r"(no|without|not( been)? (multiplied|corrected|scaled) (by|for|with)"
    r"|not includ\w+|excluding)[\W_]*(the |a )?(factor (of )?)?cos(ine)?"
    r"[\W_]*(delta|decl?|de|d|lat|b)?"
)
WITH_COSINE = (
    r"cos[\W_]*(delta|\u03b4|decl?|de|d|lat|beta|b)|\*|(?<=[a_])(star|cd)\b"
    r"|great circle|true arc"
)
#: Gaia's and VizieR's names, which have the cosine without saying so.
USUALLY_WITH_COSINE = r"(.*[\W_])?pm(ra|glon).*"
#: What turns a column's name into that of its errors.
ERROR_MARKS = ("error", "err", "e", "uncertainty", "unc", "sigma", "sig")
