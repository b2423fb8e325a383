"""The paper's experiments: what they run, their figures, and the claims that they test."""
