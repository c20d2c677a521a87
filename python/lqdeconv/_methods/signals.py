from .lq import FittedLq


def route_for_signal(frame, blur, trial):
    return FittedLq()
