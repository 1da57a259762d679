"""What every layer may use: errors, atomic files, the cache, text and config defaults."""
