"""The command `pilotlab`."""
