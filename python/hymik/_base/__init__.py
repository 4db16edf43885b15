"""What every layer needs: errors, notices, limits, the machine and small helpers."""
