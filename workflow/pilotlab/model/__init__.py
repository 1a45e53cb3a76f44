"""The plain types that every other package shares: options, network, case, errors, streams."""
