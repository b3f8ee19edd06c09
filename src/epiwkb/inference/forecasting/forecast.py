"""Choose how to forecast."""

import numpy as np

from epiwkb.errors import Inapplicable
from epiwkb.inference import likelihood
from epiwkb.inference.filtering.particles import Particles
from epiwkb.inference.filtering.planning import first_plan
from epiwkb.inference.filtering.unexplained import Unexplained, why_unexplained
from epiwkb.inference.forecasting.outlook import Asked, Forecast
from epiwkb.inference.forecasting.sampled import by_sampling
from epiwkb.inference.forecasting.solved import by_solving
from epiwkb.methods.core.settings import Settings
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.stepping.streams import stream_key


def forecast_of(asked: Asked, method: likelihood.Method, settings: Settings) -> Forecast:
    typical = typical_of(asked)
    particles = Particles(typical, stream_key(settings.seed, "trial forecast"))
    plan = first_plan(particles, typical, asked.to_the_end)
    plan = plan._replace(particles=plan.particles[: asked.data.length])
    try:
        solved = None if method == "filter" else by_solving(asked, particles, plan, method, settings)
        return solved or by_sampling(asked, typical, particles, plan, settings)
    except Unexplained as failure:
        raise Inapplicable(why_unexplained(typical, asked.data, failure.interval, failure.is_impossible)) from None


def typical_of(asked: Asked) -> Watched:
    """At the draw that is nearest to the medians. Those themselves may lie off a ridge that bends."""
    prior = asked.prior
    if not (prior and (draws := prior.draws)):
        return asked.family.central
    offsets = draws.values - [prior.central[name] for name in draws.names]
    scales = np.sqrt(draws.weights @ offsets**2).clip(min=1e-300)
    nearest = draws.values[np.square(offsets / scales).sum(axis=1).argmin()]
    return asked.family.at(prior.central | dict(zip(draws.names, nearest.tolist(), strict=True)))
