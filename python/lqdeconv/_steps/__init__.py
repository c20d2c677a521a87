"""The problem that a method is given, and the steps on its data."""
