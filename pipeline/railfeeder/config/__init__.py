"""The config: its models are the one source of defaults, validation, the schema and the reference page."""
