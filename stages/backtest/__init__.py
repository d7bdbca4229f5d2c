"""The backtest of each segment, and of other ways to group the segments."""
