"""The small-scale fading of every link, and what a station receives of the pilots."""
