"""The two readers, one for configs and one for tables, and the text handling that they share."""
