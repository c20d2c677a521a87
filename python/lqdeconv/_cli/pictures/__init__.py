"""The work on one picture in memory."""
