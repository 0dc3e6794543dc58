"""XDF, the file format of Lab Streaming Layer: ours and that of other recorders."""
