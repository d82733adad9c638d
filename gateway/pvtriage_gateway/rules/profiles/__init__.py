"""A profile for each kind of sensor: its tables, its rules, and the kernel that steps them."""

from pvtriage_gateway.rules.profiles.meters import StringMeters
from pvtriage_gateway.rules.profiles.nodes import Nodes
from pvtriage_gateway.rules.profiles.optimisers import Optimisers

# In the order in which they see an instant. A finding can explain only those of later profiles.
PROFILES = (Optimisers, Nodes, StringMeters)
