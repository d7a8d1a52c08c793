"""What a Dask scheduler preloads in a test that has no `cluster` mark, in whatever process."""

import os
from pathlib import Path

Path(os.environ["FLOWPLAN_TEST_TRIPWIRE"]).touch()  # in case the test expects an error
raise RuntimeError("This test starts a Dask cluster. Mark it with @pytest.mark.cluster.")
