"""Telling a file's format, and reading those that are not tables: LIBSVM text, and arrays.

Every reader, those in `tables` too, yields blocks of rows and enters in a `Layout` what it understood.
"""
