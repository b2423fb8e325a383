"""The constellations that have a name. docs/constellations.md gives the source of each."""

from topologies.orbits.constellation import Constellation
from topologies.orbits.walker import Walker

NAMED = {
    constellation.name: constellation
    for constellation in (
        Constellation("iridium", Walker("star", 86.4, 66, 6, 3, 780.0, 31.6), 8.2, "grid", 60.0),
        Constellation("globalstar", Walker("delta", 52.0, 48, 8, 1, 1406.0), 10.0, "none"),
        Constellation("o3b", Walker("delta", 0.0, 20, 1, 0, 8062.0), 15.0, "none"),
        Constellation("starlink", Walker("delta", 53.0, 1584, 72, 36, 550.0), 25.0),
        Constellation("kuiper", Walker("delta", 51.9, 1156, 34, 17, 630.0), 30.0),
    )
}
