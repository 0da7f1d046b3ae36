"""What every layer needs: errors, files, limits, progress, values and fingerprints."""
