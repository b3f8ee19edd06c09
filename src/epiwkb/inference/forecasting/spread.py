"""How a forecast's headline number varies over the parameters."""

from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.inference.forecasting.outlook import Asked
from epiwkb.model.uncertain.prior import quantiles
from epiwkb.model.uncertain.ranges import CENTRAL
from epiwkb.sampling.averaging.sensitivity import shares_of_variance


def spread_of(asked: Asked, values: Floats, weights: Floats, headlines: Floats) -> dict[str, Any] | None:
    """From its value at each row of the parameters' `values`. With no count to pass it is the last mean."""
    if asked.prior is None:
        return None
    shares = shares_of_variance(np.log(headlines.clip(min=1e-300)), weights, values)
    return {
        "of": "mean" if asked.above is None else "probability_above",
        "range": quantiles(headlines, weights, CENTRAL),
        "shares": dict(zip(asked.prior.names, shares, strict=True)),
    }
