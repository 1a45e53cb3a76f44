"""The beams that stations form from their estimates."""
