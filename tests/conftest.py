import os
from pathlib import Path

from hypothesis import settings

# Tests keep their kernels and rays out of the user's cache, and two workers share two cores.
os.environ.setdefault("EPIWKB_CACHE", str(Path(__file__).parents[1] / ".epiwkb_cache"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
