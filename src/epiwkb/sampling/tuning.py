"""The samplers' fitted constants. None can bias a weighted sum. A poor one costs time, or makes an error bar noisy.

Each was chosen by trial, for the least error at a given time. Under each heading are the cases that measure its group.
Try a change on those, and then judge it on others.
"""

# What overheads cost, in events of the paper's model, as timed on one AVX-512 core. A budget is charged for them.

STOP = 150
"""To stop a run with a clock at a given time."""
SHORTEST_CLOCKED_INTERVAL = 30
"""With fewer events in it, stopping the walkers would cost more than moving them."""
RESAMPLING_A_WALKER = 30
RETURN_TO_PYTHON = 1e5
"""To an ensemble, in each resampling interval."""

# The long run with steady rates: SIR, SEIR and the Poisson count in benchmarks/rare_events.py.

NEW_VARIANCE = 0.06
"""The share of a count's variance that is new after one interval. At six deviations that is 1.5 e-folds of tail."""
NOISE_CREDIT = 4.0
"""Deviations. It cuts the cost of a 1e-9 tail tenfold where the time scales differ, and changes little elsewhere."""
STEADY_PER_EFOLD = 6
"""Walkers. Twice as many are a little more efficient, and are taken unless the burn-in is long."""
LONG_BURN_IN = 20_000
"""Events."""
LONG_INTERVAL = 1000
"""Events. Past this, resampling takes little of the time, and it pays to do it twice as often."""
USUAL_EFOLDS = 25
"""The depth that the constants above suit. A deeper goal scales the walkers up, and the interval down."""

# The long run under seasons: the seasonal SIS and SIR of tests/unit/methods/test_seasons.py.

SEASONAL_PER_EFOLD = 8
"""Walkers."""
FEWEST_INTERVALS_A_PERIOD = 8
INTERVALS_WITHOUT_ATTRACTOR = 32
"""In a period, where the linear noise gives no time scale."""
EVENTS_A_RECORD = 600
"""Between two records of a walker. More records would repeat each other."""

# One outbreak: the four rare events in benchmarks/one_outbreak.py.

RANK_CHANGE = 0.9
"""The e-folds by which the rank of a walker in the tail should change in one interval."""
FIRST_PER_EFOLD = 4
"""Times the depth in e-folds, for a first cohort. With fewer walkers an estimate is skewed, and its error too low."""
EARLY_SHARE = 1 / 40
"""Of an outbreak's events. Whether it takes off is settled by then, and cheaply, so the bulk has more walkers."""
MOST_OVERSAMPLING = 100
"""The greatest factor by which it has more."""
LEAST_WORK = 0.15
"""An interval has at least this share of the events that its importance costs."""

# One outbreak by leaps: the tail of SEIR's final size at N = 6e7.

RESOLVED_SPREAD = 4e-3
"""Of major outbreaks, over their size. With less, the look-ahead is made finer in proportion."""
GRAIN = 0.05
"""Of their standard deviation. Importances that differ by less then tie, as all do until the outbreak is large."""

# Switching: Schlögl's model and the toggle of tests/unit/questions/test_switching.py.

INTERVALS_A_RELAXATION = 6
"""In the shortest relaxation time of any attractor."""

# Filtering a record, as timed for the boarding school and the city of benchmarks/fitting.py.

EVENTS_A_SECOND = 5e8
"""Of one core. It turns the exact filter's seconds into events."""
FILTER_START = 2e5
"""To give a filter other parameters."""
FILTER_INTERVAL = 2e4
"""To weigh and resample the particles once, however few they are."""
FILTER_STOP = 40
"""To stop, weigh and resample one particle."""
READING_A_REACTION = 6e5
"""Where a model must be read again for each draw."""
