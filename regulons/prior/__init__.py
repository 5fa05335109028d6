"""Learning each regulon from its known members, for ``rank --prior``."""
