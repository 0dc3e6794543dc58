"""Signal processing, from raw samples to the gastric band's phase and amplitude."""
