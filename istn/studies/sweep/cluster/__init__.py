"""A sweep on a Dask cluster.

A Dask worker outlives a sweep, and would keep every module that the sweep imported. So it imports
neither our code nor the user's. It runs `relay`, which starts a `runner`: a new process, in a new
folder that holds the files of this sweep alone. Both are sent as text, which any Python can read.
"""
