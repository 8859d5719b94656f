"""Named segments and their distributions of willingness to pay, as a config gives them."""
