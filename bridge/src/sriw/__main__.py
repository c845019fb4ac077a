"""`python -m sriw` is the sriw command, for an environment whose scripts are not on the path."""

import os
import signal
import subprocess
import sys

from sriw import _binary


def main() -> None:
    try:
        command = [str(_binary.path()), *sys.argv[1:]]
    except FileNotFoundError as error:
        sys.exit(f"sriw: {error}")
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows cannot replace a process. Ctrl-C reaches the child too, which ends in its own way.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
