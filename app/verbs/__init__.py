"""The verbs: what each command and each Python function does, from its arguments to its stored result."""
