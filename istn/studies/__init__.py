"""Work that takes many steps: an experiment, a Pareto front, the paper's figures."""
