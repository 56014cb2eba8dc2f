"""The `stockbench` command, which is also `python -m stockbench`."""

import gc
import os
import sys


def main() -> None:
    # Fits use one thread each, and the others would only spin while the library loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Imported here, because every worker process imports this module again.
        from stockbench.cli import app
        from stockbench.engine.processes import RARE_COLLECTIONS
        from stockbench.streams import outlive_closed_pipes

        gc.set_threshold(RARE_COLLECTIONS)
        outlive_closed_pipes()
        app(prog_name="stockbench")
    except KeyboardInterrupt:
        sys.exit("Error: Interrupted.")
    finally:
        gc.freeze()  # Otherwise Python spends a second at exit on collecting garbage.


if __name__ == "__main__":
    main()
