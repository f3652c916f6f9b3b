"""Benchmarks on generated nets: how fast PNML is read, and how time and memory grow with size."""

import random
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from .process import run

MEGABYTE = 1e6
LIMIT_SECONDS = 300


def _diners(seats: int) -> Iterator[str]:
    """Diners round a table, who take one fork and then the other. Each adds seven nodes."""
    yield '<?xml version="1.0"?>\n<pnml><net id="diners"><page id="page">\n'
    for seat in range(seats):
        for name, tokens in (("idle", 1), ("fork", 1), ("waits", 0), ("eats", 0)):
            marking = "<initialMarking><text>1</text></initialMarking>" if tokens else ""
            id = f"{name}{seat}"
            yield f'<place id="{id}"><name><text>{id}</text></name>{marking}</place>\n'
    for seat in range(seats):
        idle, waits, eats = f"idle{seat}", f"waits{seat}", f"eats{seat}"
        left, right = f"fork{seat}", f"fork{(seat + 1) % seats}"
        for id, inputs, outputs in (
            (f"reach{seat}", [idle, left], [waits]),
            (f"start{seat}", [waits, right], [eats]),
            (f"finish{seat}", [eats], [idle, left, right]),
        ):
            yield f'<transition id="{id}"><name><text>{id}</text></name></transition>\n'
            ends = [(place, id) for place in inputs] + [(id, place) for place in outputs]
            for number, (source, target) in enumerate(ends):
                yield f'<arc id="{id}-{number}" source="{source}" target="{target}"/>\n'
    yield "</page></net></pnml>\n"


def _write(folder: str, seats: int) -> Path:
    path = Path(folder, "diners.pnml")
    with path.open("w") as file:
        file.writelines(_diners(seats))
    return path


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = _write(folder, 160_000)
        size = path.stat().st_size / MEGABYTE
        read = run(["smpt-prove", "info", path], LIMIT_SECONDS)
    if "places:" not in read.output:
        raise SystemExit("the generated net was not read")
    print(
        f"read {size:.0f} MB in {read.seconds:.2f} s ({size / read.seconds:.0f} MB/s),"
        f" peak {read.own_bytes / MEGABYTE:.0f} MB"
    )


def growth() -> None:
    questions = {
        "invariant": ["--invariant", "eats0 + eats1 <= 1"],
        "trace": ["--reachable", "eats0 + eats2 + eats4 + eats6 = 4"],
        "deadlock": ["--deadlock"],
    }
    for nodes in (1_000, 10_000, 100_000):
        for kind, question in questions.items():
            with tempfile.TemporaryDirectory() as folder:
                _measure(nodes, kind, [str(_write(folder, nodes // 7)), *question], folder)


def _measure(nodes: int, kind: str, arguments: list[str], folder: str) -> None:
    common = [*arguments, "--certificates", folder, "--jobs", "2"]
    proving = run(["smpt-prove", *common], LIMIT_SECONDS)
    checking = run(["smpt-check", *common], LIMIT_SECONDS)
    print(
        f"{nodes:>7} nodes  {kind:9}  prove {proving.seconds:.3f} s"
        f" {proving.total_bytes / MEGABYTE:4.0f} MB  check {checking.seconds:.3f} s"
        f" {checking.total_bytes / MEGABYTE:4.0f} MB"
        f"  {' '.join(checking.output.split()[2:])}",
        flush=True,
    )


def _process_tree(nodes: int) -> Iterator[str]:
    """A sound workflow of about so many nodes, in Tina's format. Sequences, choices, parallel
    branches and loops are nested at random."""
    rng, numbers = random.Random(nodes), count()

    def places(how_many: int) -> list[str]:
        return [f"p{next(numbers)}" for _ in range(how_many)]

    def step(inputs: list[str], outputs: list[str]) -> str:
        return f"tr t{next(numbers)} {' '.join(inputs)} -> {' '.join(outputs)}\n"

    def block(start: str, end: str, size: int) -> Iterator[str]:
        kind = rng.choice(["sequence", "sequence", "choice", "parallel", "loop"])
        if size < 8:
            yield step([start], [end])
            return
        if kind == "sequence":
            (middle,) = places(1)
            parts = [(start, middle), (middle, end)]
        elif kind == "choice":
            parts = [(start, end)] * 2
        elif kind == "parallel":
            branches = rng.randint(2, 4)
            starts, ends = places(branches), places(branches)
            yield from (step([start], starts), step(ends, [end]))
            parts = list(zip(starts, ends, strict=True))
        else:
            before, after = places(2)
            yield from (step([start], [before]), step([after], [end]))
            parts = [(before, after), (after, before)]
        last = next(numbers) + size
        for index, part in enumerate(parts):
            yield from block(*part, (last - next(numbers)) // (len(parts) - index))

    yield "pl source (1)\n"
    yield from block("source", "sink", nodes)


def workflow() -> None:
    for size in (6_000, 20_000, 60_000):
        text = "".join(_process_tree(size))
        nodes = len(set(text.split()) - {"tr", "pl", "->", "(1)"})
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "workflow.net")
            path.write_text(text)
            _measure(nodes, "sound", [str(path), "--sound"], folder)
