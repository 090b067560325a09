"""What every other part agrees on: the system, time, commands, measurements and errors."""
