"""What a worker imports as it starts (`dask worker --preload flowplan.costing.preload`)."""

import gc

# Collecting while Numba and Zarr load finds nothing, and takes a fifth of the time.
gc.disable()
from numba.core.registry import cpu_target  # noqa: E402

import flowplan.costing.tasks  # noqa: E402, F401

cpu_target.target_context.refresh()  # or the first task would wait for it

gc.freeze()
gc.enable()
