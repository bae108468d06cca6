"""The pretrained posterior: its prior, network, test of fit and training."""
