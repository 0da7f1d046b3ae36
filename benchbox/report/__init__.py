"""Figures, the HTML page and exports, made from stored results alone."""
