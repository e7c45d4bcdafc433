"""Training data by physics, from a spec.

Internal. Other folders may import the names below.
"""

from heliograd.studies.sampling._specs import make_dataset
