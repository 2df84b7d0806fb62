"""A reader for each format. Each yields blocks of rows, and says in a Layout what it understood."""
