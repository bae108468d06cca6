"""Scoring the estimators and the verdict on simulated clusters."""
