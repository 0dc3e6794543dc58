"""The running monitor: tracker, acquisition, recording, alarms and outlets."""
