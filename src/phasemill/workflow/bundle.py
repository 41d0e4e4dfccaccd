"""Where the workflow's own files are: inside the package if installed, else in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

SNAKEFILE = ROOT / "Snakefile"
WORKFLOW = ROOT / "workflow"
PROFILES = WORKFLOW / "profiles"
CONFIGS = ROOT / "config"
