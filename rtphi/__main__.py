"""`python -m rtphi` is the `rtphi` command."""

from rtphi.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
