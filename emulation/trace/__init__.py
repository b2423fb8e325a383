"""The one record of a run. With the plan, it gives every figure.

`records` are what packets did, and `marks` are what was done to the testbed or noticed about it.
The `recorder` gathers both into batches, which `files` stores and reads back unchanged.
"""
