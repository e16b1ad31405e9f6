"""What every other folder uses: errors, limits, versions, and words for people to read."""
