"""An invented result for any job of our sweeps, in a world where every claim of the paper is true by construction."""

import io
from dataclasses import asdict

import numpy as np
import pandas as pd

from aide_repro.algorithms import METHODS
from aide_repro.algorithms.settings import to_tune
from aide_repro.experiment.result import Result
from aide_repro.files import digest

N, L = 1000, 0.5  # so κ = cN/2, which is below N at c = 1 alone


def iterations_a_decade(job):
    options, method, data = job.options, job.method, job.config["dataset"]
    if data["name"] == "stiff_quadratic" and job.algorithm == "agd":
        return (data["smoothness"] / options.lam) ** 0.5
    if data["name"] in ("related_quadratic", "hard_quadratic", "stiff_quadratic") and job.algorithm != "agd":
        ratio = data["delta"] / options.lam
        return ratio / 8 if job.algorithm == "inexact_dane" else ratio**0.5
    if data["name"] == "stochastic_quadratic" and options.lam and job.algorithm != "agd":
        return 64 / data["samples"] ** 0.5
    if job.algorithm not in ("aide", "inexact_dane") and getattr(method, "step", None) != 0.5:
        return 1 + list(METHODS).index(job.algorithm) % 20 / 2  # subspace DANE is the quickest
    work = 8 * method.passes / options.nodes
    need = 2 * options.c ** (0.25 if job.algorithm == "aide" else 0.5)
    need /= work**0.6 if data["name"].startswith("covtype") else min(work, 4) ** 0.5
    need *= 2 if options.nodes == 64 and data["name"].startswith(("rcv1", "realsim")) else 1
    need *= 3 if getattr(method, "momentum", "") == "constant" else 1
    need *= 2 if getattr(method, "tau", "") == "auto" or getattr(method, "mu", 0) == 0.01 else 1
    need *= 1 + abs(np.log10(method.tau / 1e-4)) if isinstance(getattr(method, "tau", ""), float) else 1
    need /= 2 if getattr(method, "start", "") == "extrapolated" else 1
    return need * (1.5 if options.partition == "label" else 1)


def errors_of(job):
    t = np.arange(1.0 + (job.options.iterations or job.options.rounds))
    if job.algorithm == "cocoa_plus" and job.options.tol < 1e-12:
        return 10 ** -((4 if job.config["dataset"]["bias"] else 8) * (t / t[-1]) ** 0.25)
    if job.algorithm == "dane" and job.options.nodes == 2 and job.options.partition == "label":
        return 0.5 ** (t % 2)
    errors = 10 ** (-t / iterations_a_decade(job))
    return errors[: 1 + np.count_nonzero(errors >= job.options.tol)]


def invented(job):
    """A round takes 1,000 bytes up and 3,000 down, and an iteration two rounds."""
    errors, options = errors_of(job), job.options
    t, data = np.arange(len(errors)), job.config["dataset"]
    rate = 0.05 if getattr(job.method, "gamma", None) or getattr(job.method, "theory", None) else 0.9
    diverges = job.algorithm == "dane" and data["name"] == "hard_quadratic"
    errors = errors**-0.1 if diverges else errors
    costs = {"rounds": 2, "bytes": 4000, "bytes_up": 2000, "bytes_down": 6000, "passes": 2, "seconds": 0.1}
    curve = {"iteration": t} | {name: each * t for name, each in costs.items()} | {"slowest_node_seconds": 0.01 * t}
    curve |= {"objective": errors, "suboptimality": errors, "grad_norm": errors, "distance": rate ** np.minimum(t, 200)}
    step = (1 if options.nodes == 64 else 2) * (0.92 if options.partition == "label" else 1)
    tuned, convex = dict.fromkeys(to_tune(job.method), step), options.loss != "sigmoid"
    summary = {
        "key": digest({"job": repr((job.config["dataset"], options, job.method))})[:20],
        "status": "diverged" if diverges else "converged" if errors[-1] < options.tol else "max_iterations",
        **{"data": job.caption, "algorithm": job.algorithm, "loss": options.loss if job.source else "quadratic"},
        **{"n": N, "d": data.get("dimension", 20), "lam": options.regularisation(N), "L": L, "node_smoothness": 1.0},
        "delta": job.config["dataset"].get("delta", 0.01),
        **{"f_star": 0.0 if convex else None, "f_star_error": 0.0 if convex else None},
        "params": asdict(job.method) | tuned,
        "final": {name: float(column[-1]) for name, column in curve.items()},
        "tuning": {"tuned": list(tuned), "trials": [], "cost": {"trials": 20 * len(tuned), "rounds": 900 * len(tuned)}},
        "provenance": {"config": job.config, "data": {}},
    }
    if job.measure_constants:
        delta = options.nodes * (1e-4 if data["name"].startswith("covtype") else 1e-3)
        summary["constants"] = {"delta": delta, "relative_delta": 10 * delta}
    pd.DataFrame(curve).to_csv(text := io.BytesIO(), index=False)
    return Result(summary, text.getvalue())
