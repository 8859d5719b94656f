"""Chapter 4 under the customer's exact problem (4.3), on a stratified sample."""
