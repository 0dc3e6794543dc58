"""Logs of OpenBCI boards, whose time is rebuilt from the packet counter."""
