"""Place a typed address at a mapped door, offline. A wrong door is worse than a refusal."""

from railfeeder.roads.addresses.gazetteer import DoubtfulAddressError, Gazetteer
from railfeeder.roads.addresses.read import read_addresses

__all__ = ["DoubtfulAddressError", "Gazetteer", "read_addresses"]
