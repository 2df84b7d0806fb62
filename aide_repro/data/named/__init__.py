"""The named data sets: downloaded, embedded or generated."""
