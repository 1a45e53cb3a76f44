"""With a pool of devices: find out which of them are active."""
