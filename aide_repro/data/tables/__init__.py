"""Tables, which are CSV and its kin, Parquet, and DataFrames with text, and the advice on what they hold.

`delimited`, `parquet` and `frames` each bring their input to `batches` of Arrow columns. `column_roles` picks the
labels, `column_types` says what the other columns hold, and `features` turns the batches into rows. For delimited text,
`delimiters`, `sniffing` and `notation` first work out how it is written.
"""
