"""The files that pilotlab itself stores."""
