"""Questions to the user. None blocks the window behind it from drawing."""
