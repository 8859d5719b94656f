"""The interfaces and data types through which a study works with the rest of the package."""
