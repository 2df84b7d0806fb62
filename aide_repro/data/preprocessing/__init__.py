"""From rows as they were read to examples for a loss, and what to warn of on the way."""
