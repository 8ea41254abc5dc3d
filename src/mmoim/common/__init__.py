"""What every layer uses: array types, errors, limits and checks on input."""
