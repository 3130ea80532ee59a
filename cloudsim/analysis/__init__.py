"""Estimators and pictures."""
