"""YAML with line numbers, `extends`, and the schema of a hypothesis file."""
