"""The console that `clearwell serve` starts, which ends with it even if it is killed."""

import sys

from clearwell.cli.main import main
from clearwell.flows.lifeline import end_with_parent

if __name__ == "__main__":
    end_with_parent()
    raise SystemExit(main(["console", sys.argv[1]]))
