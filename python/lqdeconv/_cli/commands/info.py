"""The info command."""

import json
from argparse import Namespace

import lqdeconv as lq

from ..._files.formats.table import FORMATS
from ..batch.messages import show


def run_info(options: Namespace) -> int:
    facts = dict(lq.build_info())
    facts["formats"] = [each.name for each in FORMATS if not each.missing_packages()]
    missing = list(dict.fromkeys(name for each in FORMATS for name in each.missing_packages()))
    if options.json:
        show(json.dumps(facts | {"missing_packages": missing}))
        return 0
    width = max(map(len, facts))
    for name, value in facts.items():
        show(f"{name:<{width}}  {', '.join(value) if isinstance(value, list | tuple) else value}")
    if missing:
        show(f"For the other formats: pip install {' '.join(missing)}")
    return 0
