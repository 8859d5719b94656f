"""What bundlesim shares with the program and the machine that it runs in."""
