"""From rows as they were read to examples for a loss: their labels, their scale, and the test rows."""
