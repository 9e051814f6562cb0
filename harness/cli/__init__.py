"""The `harness` command."""

import sys


def main() -> None:
    """Run the command line. Bad input ends in one line and exit status 2."""
    import warnings

    from harness.cli.app import build_app

    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        build_app()(prog_name="harness")
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
