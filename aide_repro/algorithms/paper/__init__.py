"""The methods of the paper, and the two that its figures compare them with."""
