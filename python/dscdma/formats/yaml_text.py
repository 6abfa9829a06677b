"""YAML as people type it."""

import re
from typing import Any

import yaml

from .. import checks


class _Loader(yaml.SafeLoader):
    """Safe YAML that reads 1e6 and 010 as people mean them, and refuses a repeated key."""

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key.value, str) or key.value in seen:
                line = key.start_mark.line + 1
                raise ValueError(
                    f"line {line}: the key {checks.brief(key.value)} is repeated or not text"
                )
            seen.add(key.value)
        super().flatten_mapping(node)
        # Nested merges would otherwise multiply their entries without limit.
        node.value = list({key.value: (key, value) for key, value in node.value}.values())

    def construct_whole_number(self, node: yaml.ScalarNode) -> int:
        if re.fullmatch(r"[-+]?\d+", node.value):
            return int(node.value)
        return self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole_number)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"),
    list("-+.0123456789"),
)


def parse_yaml(text: str) -> Any:
    try:
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise ValueError(f"{where}not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError, KeyError, AttributeError, IndexError) as error:
        raise ValueError(f"not valid YAML: {error}") from None
