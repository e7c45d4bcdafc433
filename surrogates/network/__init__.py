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
    columns,
    logit,
    nudged,
    together,
)
from heliograd.surrogates.network._model import (
    Layers,
    Surrogate,
    doubt_features,
    doubt_sizes,
    doubts,
    evaluate,
    finish,
    inside,
    objection,
    prepare,
)
