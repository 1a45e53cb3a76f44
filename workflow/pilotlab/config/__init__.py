"""From the files that people type to validated studies."""
