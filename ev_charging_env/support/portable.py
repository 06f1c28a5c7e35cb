"""Functions of arrays that give the same bits on every processor.

With AVX-512, NumPy's own differ in the last bit. Many routes tie, so that bit decides which one
an agent drives, and with it a seeded score. These call the C library, as NumPy does elsewhere.
They are slow: use them for tables that are made once.
"""

import math

import numpy as np

exp = np.vectorize(math.exp, otypes=[float])
log = np.vectorize(math.log, otypes=[float])
log1p = np.vectorize(math.log1p, otypes=[float])
sinh = np.vectorize(math.sinh, otypes=[float])
cosh = np.vectorize(math.cosh, otypes=[float])
