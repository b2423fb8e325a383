"""Satellites that move: constellations, their geometry, and which links exist when.

Time is in seconds of orbit from t = 0. Positions are Earth-fixed, in km. Start reading at
`constellation.py`; `loading.py` makes one, and `schedule.py` lists its links over a span of time.
`fleet.py` leads from an element file to the shells, planes and neighbours inferred from it.
"""
