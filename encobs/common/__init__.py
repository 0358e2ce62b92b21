"""What every layer uses: errors, limits, notation, caching, and word of slow work."""
