from aide_repro import preprocess, read

X, y = preprocess(*read("mine.csv", label="sick"))
