"""How good a placement is. Start at `Evaluator`, which is the same for ground and sky.

It has two parts, each with a variant for the ground and one for the sky. A `Control` gives the
assignment and the metrics. An `Objective` gives the cost that a search minimises.
"""
