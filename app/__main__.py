"""`python -m cogenloop`."""

from cogenloop.cli import main

if __name__ == "__main__":
    main()
