"""The mathematical models. They take arrays and return typed results, and do no input or output."""
