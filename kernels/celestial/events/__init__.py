"""What stops an orbit."""
