"""EDF and BDF, record by record: libraries load a BDF whole, and join the parts of EDF+D."""
