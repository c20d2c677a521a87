"""Trains the steps and the survey of "photograph" and "best"."""
