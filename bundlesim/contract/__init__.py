"""What a study is to the rest of the package, and the vocabulary in which it describes itself."""
