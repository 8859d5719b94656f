"""What a stored run shows, and how that compares with print."""
