"""The `clearwell` command. Each command's module is imported only when it is run."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from clearwell.cli.arguments import build_parser
from clearwell.errors import ClearwellError
from clearwell.support.progress import tell
from clearwell.support.switches import use_one_blas_thread


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    use_one_blas_thread()
    try:
        given = build_parser(words).parse_args(words)
        given.project = getattr(given, "named_project", None) or getattr(given, "project", None)
        module, function = given.handler.split(":")
        status = getattr(import_module(f"clearwell.cli.{module}"), function)(given)
        sys.stdout.flush()
    except ClearwellError as error:
        tell(f"clearwell: {error}")
        return error.exit_status
    except BrokenPipeError:  # As with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        tell(f"clearwell: {error.filename or 'A file'} can't be used: {error.strerror or error}.")
        return 1
    except KeyboardInterrupt:
        tell("clearwell: stopped. Nothing is lost; the next run finishes the work.")
        return 1
    return status or 0
