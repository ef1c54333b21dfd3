"""Where the shipped models, catalogue and experiments are, in a checkout or an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

IN_CHECKOUT = not (_PACKAGE / "data").is_dir()
ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "data"
CATALOG = ROOT / "fmus" / "catalog.toml"
EXPERIMENTS = ROOT / "experiments"
MODELS = ROOT / "models"
