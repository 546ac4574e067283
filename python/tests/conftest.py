import signal
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "examples"))

# Tests that were started in the background have inherited an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
