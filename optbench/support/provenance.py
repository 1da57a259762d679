"""What computed a run: the code, the libraries and the machine."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from .version import __version__

# A change to any of these can change a run's numbers, so their text is part of every run's id.
COMPUTING = (
    "model",
    "families",
    "methods",
    "theory",
    "engine",
    "user",
    "support/parameters.py",
    "support/semidefinite.py",
    "support/text.py",
    "support/unpacking.py",
    "sweeps/worker.py",
)
LIBRARIES = (
    "numpy",
    "scipy",
    "clarabel",
    "osqp",
    "piqp",
    "highspy",
    "autograd",
    "optiprofiler",
    "PEPit",
    "hydra-core",
    "pyarrow",
    "pandas",
    "mlflow",
)


@cache
def code_version() -> str:
    package, summed = Path(__file__).parents[1], hashlib.sha256()
    for entry in COMPUTING:
        place = package / entry
        for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            summed.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return summed.hexdigest()[:16]


@cache
def environment() -> dict[str, str]:
    import numpy  # noqa: F401  (its BLAS must be loaded to be seen)
    from threadpoolctl import threadpool_info

    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    blas: dict[str, str] = next(
        (pool for pool in pools if "numpy" in pool["filepath"]), pools[0] if pools else {}
    )
    described = (blas.get(key) for key in ("internal_api", "version", "architecture"))
    return {
        "optbench": __version__,
        "code": code_version(),
        "python": platform.python_version(),
        **{name: version for name in LIBRARIES if (version := _version(name))},
        "blas": " ".join(filter(None, described)) or "unknown",
        "blas_threads": str(blas.get("num_threads", "unknown")),
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _processor() -> str:
    if (info := Path("/proc/cpuinfo")).exists():
        for line in info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
