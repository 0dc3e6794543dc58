"""The Stuart-Landau model: rows, weights, fits, errors, scores and simulation."""
