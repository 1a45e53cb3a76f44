"""A radio that distorts: the amplifiers at both ends, and a station's converters."""
