"""`python -m volar.flows` is the `volar` command."""

from .cli import main

if __name__ == "__main__":
    main()
