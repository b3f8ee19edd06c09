"""Outbreak frequencies from matched WKB, against outbreaks counted in long simulations."""

import numpy as np

import epiwkb
from benchmarks.timing import publish
from epiwkb.common.units import YEAR
from epiwkb.methods.simulation.passes import frequencies
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.streams import stream_key

if __name__ == "__main__":
    rows = []
    for size, events in ((5e5, 5e10), (2e6, 1.5e11)):
        curve = epiwkb.risk("sir", size, species="I").table.dropna(subset="outbreak_rate")
        waits = -np.log(YEAR * curve["outbreak_rate"])
        thresholds = np.interp(np.log([20, 150, 1000]), waits, curve["threshold"]).astype(int)
        found = [epiwkb.risk("sir", size, species="I", above=threshold).summary for threshold in thresholds]
        system = System(epiwkb.load_model("sir"), size)
        counted, stderr = frequencies(system, 1, found[0]["reset_level"], thresholds, events, stream_key(1), None)
        for ours, rate, error in zip(found, counted, stderr, strict=True):
            ratio = f"{ours['outbreak_rate'] / rate:.3f} ± {error / rate:.3f}"
            rows.append([f"{size:g}", ours["above"], f"{ours['years_between_outbreaks']:.0f}", ratio])
    publish("outbreak frequency", ["N", "M", "years between", "WKB over simulation"], rows)
