"""The frozen application's entry point."""

from truelead.cli.main import main

if __name__ == "__main__":
    main()
