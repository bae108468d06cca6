import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS


@pytest.fixture
def image():
    """Make an image of these pixels about a direction, 0.02 degrees to a pixel."""

    def make(pixels, center, axes=("GLON", "GLAT")):
        angles = (center.galactic if axes[0] == "GLON" else center.icrs).spherical
        wcs = WCS(naxis=2)
        wcs.wcs.ctype = [f"{axis:-<5}TAN" for axis in axes]
        wcs.wcs.crval = angles.lon.deg, angles.lat.deg
        wcs.wcs.crpix = (np.array(np.shape(pixels)[:-3:-1]) + 1) / 2
        wcs.wcs.cdelt = -0.02, 0.02
        return fits.PrimaryHDU(np.asarray(pixels, dtype=float), wcs.to_header())

    return make
