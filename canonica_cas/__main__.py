"""``python -m canonica_cas``."""

from canonica_cas.cli import main

if __name__ == "__main__":
    main()
