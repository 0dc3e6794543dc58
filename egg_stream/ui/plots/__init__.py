"""Plots against the study's time. Items are reused, curves are thinned, and there is no OpenGL."""
