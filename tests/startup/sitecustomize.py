"""Every Python that the tests start reads this. It takes a third off a short command's time.

That third goes to looking for garbage among what the libraries make as they load, and at the exit.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
