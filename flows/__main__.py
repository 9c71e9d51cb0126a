"""`python -m volar.flows` is the `volar` command."""

from .cli.app import main

if __name__ == "__main__":
    main()
