"""Every decision about a frame, and every threshold that one rests on.

`frame.decide` takes them in turn and gives a `Decisions` record, which the solve then follows.
"""
