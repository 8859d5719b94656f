"""The mathematics: arrays in, typed results out, with no files, tables or terminal."""
