"""Times pypomp's filter on the SIS model that `inference.py` describes on stdin. It needs nothing of EpiSim."""

import json
import os
import sys
import time


def main():
    task = json.load(sys.stdin)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp
    import pandas as pd
    import pypomp

    def rinit(theta_, key, covars, t0):
        return {"S": float(task["values"]["S"]), "I": float(task["values"]["I"])}

    @pypomp.vectorized  # Its quicker form, which draws for all the particles at once.
    def rproc(X_, theta_, key, covars, t, dt):
        S, I = X_["S"], X_["I"]
        noise = theta_["sigma"] * jnp.sqrt(dt) * jax.random.normal(key, S.shape)
        net = (theta_["beta"] * dt + noise) * S * I / (S + I) - theta_["gamma"] * I * dt
        return {"S": S - net, "I": I + net}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.poisson.logpmf(Y_["count"], X_["I"])

    model = pypomp.Pomp(
        ys=pd.DataFrame({"count": task["counts"]}, index=pd.Index(task["times"], dtype=float), dtype=float),
        theta=pypomp.PompParameters({name: task["values"][name] for name in ("beta", "gamma", "sigma")}),
        statenames=["S", "I"],
        t0=0.0,
        rinit=rinit,
        rproc=rproc,
        dmeas=dmeas,
        nstep=task["steps"],
    )
    seconds = []
    for seed in range(4):  # The first compiles.
        began = time.process_time()
        model.pfilter(task["particles"], key=jax.random.key(seed), thresh=0.5)
        found = float(model.results_history[-1].logLiks.sum())
        seconds.append(time.process_time() - began)
    print(json.dumps({"seconds": min(seconds), "log_likelihood": found}))


if __name__ == "__main__":
    main()
