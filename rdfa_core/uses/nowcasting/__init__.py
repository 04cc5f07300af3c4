"""The current value of a channel that reports late or seldom, and the news that moved it."""
