"""What the posterior and a comparison share: summaries, networks, tests of fit."""
