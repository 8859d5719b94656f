"""From a YAML file and overrides to a validated config, and from that to a stream of instances."""
