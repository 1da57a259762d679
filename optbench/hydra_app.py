"""`python -m optbench.hydra_app` is `optbench-hydra`."""

from .cli.hydra_app import main

if __name__ == "__main__":
    raise SystemExit(main())
