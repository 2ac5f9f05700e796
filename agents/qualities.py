"""What sets a deer apart from others of its class. An ordinary deer's factors are all 1."""

import numpy as np

QUALITY = np.dtype([("preference_factor", np.float32)], align=True)
ORDINARY = np.ones(1, dtype=QUALITY)
