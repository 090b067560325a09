"""Result folders: their files, formats and checkpoints."""
