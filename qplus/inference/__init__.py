"""Learning the posterior from simulations, for the ``posterior`` estimator."""
