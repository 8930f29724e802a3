import numpy as np

from hofdkit.surrogate.validation import held_out_error


def fit_error(searched, surrogate, among=True):
    return float(np.nan_to_num(held_out_error(searched, surrogate, among)))
