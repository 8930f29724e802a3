"""Benchmark the checkout in the current environment, and publish the dashboard.

python asv_benchmarks/dashboard.py [options of `asv run`]
"""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], cwd=HERE, text=True).strip()


def asv(*arguments: str) -> int:
    return subprocess.call([sys.executable, "-m", "asv", *arguments], cwd=HERE)


def main() -> int:
    import hofdkit

    if Path(hofdkit.__file__).resolve().parents[1] != HERE.parent:
        sys.exit(
            f"hofdkit is imported from {hofdkit.__file__}, so its results would not be this "
            "checkout's. Run `pip install -e '.[bench]'` in the checkout."
        )
    commit = git("rev-parse", "HEAD")
    if git("status", "--porcelain", "../hofdkit"):
        print(f"Note: uncommitted changes will be recorded under {commit[:8]}.", file=sys.stderr)
    if not (Path.home() / ".asv-machine.json").exists():
        asv("machine", "--yes")
    # In an existing environment, asv saves nothing unless it is told the commit.
    status = asv("run", "--environment", "existing", "--set-commit-hash", commit, *sys.argv[1:])
    return asv("publish") or status


if __name__ == "__main__":
    sys.exit(main())
