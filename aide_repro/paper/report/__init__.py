"""Running the figures of a suite, and the pages that show them."""
