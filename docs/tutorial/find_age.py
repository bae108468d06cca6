"""Estimate the mock cluster's age, and derive more from the posterior's samples."""

import astropy.units as u
import numpy as np

import qplus

found = qplus.compare(qplus.read("observed.ecsv"), grid="runs.ecsv", twins=600)
fit = found.fits["runs"]
age, radius0 = fit.samples["age"].quantity, fit.samples["radius0"].quantity

low, high = np.quantile(age, [0.025, 0.975])
print(f"Age: {low:.1f} to {high:.1f} (95%)")
print(f"Chance that it is under 4 Myr: {np.mean(age < 4 * u.Myr):.0%}")

crossings = (age * 0.3 * u.km / u.s / radius0).to_value(u.one)
low, median, high = np.quantile(crossings, [0.025, 0.5, 0.975])
print(f"Age in crossing times: {median:.2f}, or {low:.2f} to {high:.2f} (95%)")
