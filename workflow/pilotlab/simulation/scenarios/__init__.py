"""The scenarios of 3GPP TR 38.901. Sionna draws each once, as a map with channels."""
