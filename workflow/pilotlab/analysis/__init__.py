"""From drops to statistics, and from statistics to verdicts."""
