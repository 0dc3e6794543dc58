"""What yields timed chunks: LSL inlets, replays, the simulated patch and boards."""
