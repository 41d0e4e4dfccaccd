"""What nearly every job loads on first use. Run before the workers fork, it is paid for once."""

import dask.threaded  # noqa: F401
import numpy as np
import pyarrow.parquet  # noqa: F401

from phasemill.dsp.differences import add_up

add_up(np.zeros(1, np.int32), 0, 0, np.zeros(1))  # Numba sets itself up for its first kernel
