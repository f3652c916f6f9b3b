"""Asks pm4py whether a workflow net is sound. It reads the net as `smpt-prove info --dot` draws it,
since pm4py does not read every format, and prints its answer with the seconds that it took."""

import importlib
import re
import signal
import sys
import time
from pathlib import Path

ARC = re.compile(r'^  ([pt]\d+) -> ([pt]\d+) \[arrowhead=normal, label="(\d*)"', re.MULTILINE)


def main(drawing: str, limit: float) -> None:
    pm4py = importlib.import_module("pm4py")
    add_arc = importlib.import_module("pm4py.objects.petri_net.utils.petri_utils").add_arc_from_to
    net, arcs = pm4py.PetriNet(), ARC.findall(drawing)
    nodes = {
        id: net.Place(id) if id.startswith("p") else net.Transition(id, id)
        for arc in arcs
        for id in arc[:2]
    }
    for id, node in nodes.items():
        (net.places if id.startswith("p") else net.transitions).add(node)
    for source, target, weight in arcs:
        add_arc(nodes[source], nodes[target], net, int(weight or 1))
    start = pm4py.Marking({place: 1 for place in net.places if not place.in_arcs})
    end = pm4py.Marking({place: 1 for place in net.places if not place.out_arcs})
    signal.setitimer(signal.ITIMER_REAL, limit)
    started = time.perf_counter()
    is_sound = pm4py.check_soundness(net, start, end)[0]
    print(f"\nFORMULA sound {str(bool(is_sound)).upper()} {time.perf_counter() - started}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).read_text(), float(sys.argv[2]))
