"""Add the best next site until all are placed: first the gateways, then the controllers."""

import math


def place(problem, rng):
    gateways, controllers = [], list(problem.required_controllers)
    for _ in range(problem.k):
        gateways.append(max(problem.sites, key=lambda s: problem.score([*gateways, s], [])))
    if problem.score(gateways, []) == -math.inf:  # They break the latency bound.
        gateways = problem.feasible_gateways
    while len(controllers) < problem.m:
        best = max(problem.sites, key=lambda s: problem.score(gateways, [*controllers, s]))
        controllers.append(best)
    return gateways, controllers
