"""Members that are this very scene: with its gaps filled, or on finer pixels."""
