"""What the verbs return, and how each kind of result is saved and opened."""
