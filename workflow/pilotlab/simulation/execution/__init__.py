"""Run the steps quickly: batches, the shortcut, sharing between curves, and memory."""
