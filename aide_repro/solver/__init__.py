"""Running a method on a problem: the loop, the minimum f*, the scores and the tuner. It stores nothing."""
