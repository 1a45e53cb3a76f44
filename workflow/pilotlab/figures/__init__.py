"""Every figure. No simulation job imports this package."""
