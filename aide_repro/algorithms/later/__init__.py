"""Methods since the paper, in our reading. Each uses the public interface alone, so a copy runs as a user's method."""
