from scipy import stats


def gaussian(window, widen=1.0):
    return stats.norm(window.mean(), widen * window.std())


def broken(window):
    raise ArithmeticError("no luck")
