"""The restricted three-body problem, circular or elliptic."""
