"""Chapter 3: dynamic and targeted bundle pricing."""
