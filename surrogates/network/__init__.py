"""A trained network, its domain, and the interface of the physics around it.

Internal. Other folders may import the names below.
"""

from heliograd.surrogates.network._form import (
    BINS,
    BINS_ALONG,
    Arrays,
    Form,
    Network,
    Plain,
    broadcast,
    columns,
    logit,
    logit_shift,
)
from heliograd.surrogates.network._model import (
    Layers,
    Surrogate,
    evaluate,
    finish,
    inside,
    objection,
    prepare,
    uncertainties,
    uncertainty_features,
    uncertainty_sizes,
)
