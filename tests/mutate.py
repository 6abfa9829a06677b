"""Mutation testing: plant random errors in a copy of the package, and see if tests catch each.

    .venv/bin/python tests/mutate.py dsp/gateway dsp/packets --count 20 --seed 1

Wrong signs, units, constants, bounds and conjugates are drawn in turn. The nearest test files run
first, until one test fails; that test must then pass without the error. An error that survives
either does not matter, or shows where the tests are weak. Read each one, and try it on more tests
with the same options and `--only NUMBER --files 99`. Run `./run setup` first, so that the copy
starts with every kernel compiled.
"""

import argparse
import ast
import itertools
import os
import py_compile
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.util import cache_from_source
from pathlib import Path

from support.paths import ROOT
from support.planting import KINDS, defined_by, errors_in
from test_layers import PACKAGE, PATHS, imports_of, name_of

COMPILERS = {
    f"dsp.kernels.{name}" for name in ("jit.kernel", "jit.helper", "jit.inlined", "jobs.job")
}
# They hold the limits and the defaults of every module, and are quick.
EVERYWHERE = [ROOT / "tests/dsp/test_limits.py", ROOT / "tests/test_promises.py"]


def draw(paths, kinds, count, seed):
    errors, rng = [error for path in paths for error in errors_in(path)], random.Random(seed)
    piles = [[error for error in errors if error.kind == kind] for kind in kinds]
    turns = itertools.zip_longest(*(rng.sample(pile, len(pile)) for pile in piles))
    return [error for turn in turns for error in turn if error][:count]


def names_in(node):
    """As `name` or `module.name`. Annotations do not count."""
    if isinstance(node, ast.Name):
        yield node.id
    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        yield f"{node.value.id}.{node.attr}"
    for child in ast.iter_child_nodes(node):
        if child not in (getattr(node, "annotation", None), getattr(node, "returns", None)):
            yield from names_in(child)


@cache
def names_that_kernels_may_use():
    """The full names of all that compiled code leads to."""
    uses, waiting = defaultdict(set), set()
    for module, path in PATHS.items():
        body, imported = ast.parse(path.read_bytes()).body, {}
        for node in (each for each in body if isinstance(each, ast.ImportFrom) and each.level):
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            imported |= {a.asname or a.name: ".".join([*base, a.name]) for a in node.names}
        for statement in body:
            names = [name.partition(".") for name in names_in(statement)]
            used = {
                imported.get(head, f"{module}.{head}") + dot + rest for head, dot, rest in names
            }
            for name in defined_by(statement):
                uses[f"{module}.{name}"] |= used
                if used & COMPILERS or module.startswith("dsp.kernels."):
                    waiting.add(f"{module}.{name}")
    found = set()
    while waiting:
        found |= waiting
        waiting = set().union(*(uses[name] for name in waiting)) - found
    return found


@cache
def distances_from(test):
    """In imports, to each module that the test file leads to."""
    text, listing = test.read_text(), (PACKAGE / "__init__.py").read_text()
    helpers = re.findall(r"from support\.(\w+) import", text)
    public = {name: module for module, name in re.findall(r"from \.(\S+) import (\w+)", listing)}

    def modules_in(text):
        found = {public.get(name) for name in re.findall(r"dscdma\.(\w+)", text)}
        for module, names in re.findall(r"from gnuradio\.dscdma\.(\S+) import (\([^)]*|.*)", text):
            found |= {module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
        commands = re.findall(r"[\"'](\w+)[\"' ]", text) if "commands" in helpers else []
        return (found | {f"cli.{command}" for command in commands}) & PATHS.keys()

    distances, nearest = {}, modules_in(text)
    helped = modules_in("".join((ROOT / f"tests/support/{n}.py").read_text() for n in helpers))
    for distance in itertools.count():
        distances |= dict.fromkeys(nearest, distance)
        reached = helped.union(*map(cached_imports, nearest))
        if not (nearest := (reached & PATHS.keys()) - distances.keys()):
            return distances


cached_imports = cache(lambda module: set(imports_of(module)))


def nearest_tests(error):
    """Those of the installation are left out, since they do not run the copy."""
    module = name_of(error.path)

    def remoteness(test):
        text, words = test.read_text(), re.findall(r"[a-z]{4,}", test.stem[5:])
        signs = (
            2 * any(word.rstrip("s") in module for word in words),
            2 * (test.relative_to(ROOT).parts[1] in module.split(".")),
            test.parent.name in module,
            any(owner in text for owner in error.owners),
            "support.commands" not in text,  # starting a program is slow
        )
        return distances_from(test)[module] - sum(signs)

    tests = (test for test in ROOT.glob("tests/**/test_*.py") if test.parent.name != "install")
    return sorted(
        (test for test in sorted(tests) if module in distances_from(test)), key=remoteness
    )


def first_failure(folder, *tests):
    """The test that failed, hung or crashed, and all that was printed; or None."""
    command = [sys.executable, "-m", "pytest", "-xv", "--tb=line", "-p", "no:cacheprovider"]
    done = subprocess.run(
        [*command, "--timeout=100", *map(str, tests)],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    if not done.returncode:
        return None
    pattern = r"(?m)^(tests/\S+?\.py::\w+(?:\[.*?\](?= |$))?)|^ERROR (tests/\S+\.py)"
    if not (started := re.findall(pattern, done.stdout)):
        sys.exit(f"pytest ran nothing:\n{done.stdout}{done.stderr}")
    return "".join(started[-1]), done.stdout


def copy_of_package(folder, error=None):
    copy = shutil.copytree(PACKAGE, folder / "gnuradio/dscdma")
    if error:
        path = copy / error.path.relative_to(PACKAGE)
        (source := folder / "planted.py").write_bytes(error.planted())
        if {
            f"{name_of(error.path)}.{name}" for name in error.owners
        } & names_that_kernels_may_use():
            shutil.copyfile(source, path)
        # Otherwise only the bytecode changes, so no kernel's digest does, and none is compiled.
        unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
        py_compile.compile(source, cache_from_source(path), path, True, invalidation_mode=unchecked)
    return folder


def verdict_on(error, tests, clean):
    skipped, left = [], list(tests)
    with tempfile.TemporaryDirectory() as name:
        folder = copy_of_package(Path(name), error)
        while failure := first_failure(folder, *left, *skipped):
            test, printed = failure
            if "compiling kernels" in printed and not first_failure(folder, test):
                continue  # it only disliked that notice
            if not first_failure(clean, test):
                # No test is needed to find an error that stops an import or the compiler.
                is_invalid = "::" not in test or "TypingError" in printed
                how = "a time-out of " * ("Timeout >" in printed)  # which a busy machine can cause
                return "invalid" if is_invalid else "caught", f"by {how}{test}"
            if "::" not in test:
                sys.exit(f"{test} cannot be loaded, even with no error planted")
            skipped += ["--deselect", test]
            if (file := ROOT / test.partition("::")[0]) in left:
                del left[: left.index(file)]  # these have passed
    return "SURVIVED", " ".join(["in", *(Path(test).stem for test in tests), *skipped])


def try_one(drawn, options, clean, number):
    error, start = drawn[number], time.monotonic()
    nearest = dict.fromkeys(nearest_tests(error)[: options.files] + EVERYWHERE)
    verdict, how = verdict_on(error, options.tests or list(nearest), clean)
    place, seconds = error.path.parent.relative_to(PACKAGE), time.monotonic() - start
    print(
        f"{number:3} {verdict:8} {error.kind:9} {place}/{error}\n{seconds:10.0f} s, {how}",
        flush=True,
    )
    return verdict


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sources", nargs="+", help="files or folders in the package")
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--only", type=int, nargs="+", help="plant only these of the errors drawn")
    parser.add_argument("--files", type=int, default=5, help="nearest test files to run (5)")
    parser.add_argument("--jobs", type=int, default=1, help="errors to try side by side")
    parser.add_argument("--list", action="store_true", help="only print the errors drawn")
    parser.add_argument("--tests", nargs=argparse.REMAINDER, help="for pytest, not the nearest")
    options = parser.parse_args()
    roots = [PACKAGE / source for source in options.sources]
    if missing := [root for root in roots if not root.exists()]:
        parser.error(f"there is no {missing[0]}")
    paths = {path for root in roots for path in [root, *root.rglob("*")]} & {*PATHS.values()}
    drawn = draw(sorted(paths), options.kinds, options.count, options.seed)
    if options.list:
        return print(*(f"{n:3} {error.kind:9} {error}" for n, error in enumerate(drawn)), sep="\n")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(options.jobs) as pool:
        attempt = partial(try_one, drawn, options, copy_of_package(Path(name)))
        counts = Counter(pool.map(attempt, options.only or range(len(drawn))))
    valid = counts["caught"] + counts["SURVIVED"]
    print(f"{counts['caught']} of {valid} caught; {counts['invalid']} more could not run at all")


if __name__ == "__main__":
    main()
