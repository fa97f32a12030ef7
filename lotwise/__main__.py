"""``python -m lotwise``."""

from lotwise.cli.app import main

if __name__ == "__main__":
    main()
