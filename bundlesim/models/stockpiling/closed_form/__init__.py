"""The chapter's closed form, in which a customer buys for T periods of even consumption."""
