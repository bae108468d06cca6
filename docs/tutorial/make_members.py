"""Write the tutorial's practice catalog: a Brownian cluster, seen through a mosaic."""

from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

import qplus
from qplus import models

here, rng = Path(__file__).parent, np.random.default_rng(1)
model = models.brownian(700, H=0.3, sigma=2.5, radius=5 * u.pc, seed=rng)
stars = models.observe(
    model, contamination=0.2, field_shape="square", binaries=0.1, seed=rng
)
sky = models.place_on_sky(stars, SkyCoord(100, 10, unit="deg"), 700 * u.pc)
sky = sky[qplus.Selection(footprint=here / "fields.reg")(sky) > 0]
table = Table({"ra": sky.ra.deg.round(6), "dec": sky.dec.deg.round(6)})
table.write(here / "members.csv", overwrite=True)
