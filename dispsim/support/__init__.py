"""What every layer may use: errors, notices, files, numerals, limits and hashes."""
