# SPDX-License-Identifier: GPL-3.0-or-later
"""What users' programs can rely on in whichever gr-ftn is visible, as a flat dictionary.

    RELEASE/build/run python tests/promises/surface.py > tests/promises/surface-N.json

records a release from its checkout, with every member of a public class that has no underscore.
"""

import argparse
import dataclasses
import dis
import importlib
import inspect
import itertools
import json
from pathlib import Path

import numpy as np
import yaml
from gnuradio import blocks, ftn, gr
from gnuradio.ftn.cli.main import COMMANDS

FIRST_MODES = itertools.product(
    ("ftn", "nyquist"),
    ("bpsk", "qpsk", "16qam", "64qam"),
    ("1/2", "3/4"),
    ("standard", "long-delay", "fast-fading", "disturbed"),
)
FIRST_MODES = [(f"{kind}-{symbols}", *rest) for kind, symbols, *rest in FIRST_MODES]


def parameters(name, function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # not a function, or one of C++
        return
    for place, each in enumerate(each for each in listed if each.name != "self"):
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name}) place", place
        yield f"{name}({each.name})", True
        if each.default is not each.empty and each.name != "version":
            yield f"{name}({each.name}) default", repr(each.default)
    required = [each for each in listed if each.default is each.empty and "*" not in str(each)]
    yield f"{name} requires", [each.name for each in required]


def members(kind):
    """Methods, properties and fields, and the attributes that its methods set."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else []
    names = {field.name for field in fields}
    for base in kind.__mro__:
        if base.__module__.startswith("gnuradio.ftn"):
            names.update(vars(base), *map(attributes_set_by, vars(base).values()))
    return sorted(name for name in names if not name.startswith("_"))


def attributes_set_by(method):
    if not inspect.isfunction(method := inspect.unwrap(method)):
        return []
    steps = itertools.pairwise(dis.get_instructions(method))
    return [
        store.argval
        for load, store in steps
        if store.opname == "STORE_ATTR" and np.atleast_1d(load.argval)[-1] == "self"
    ]


def python_names():
    for package in [ftn, *filter(inspect.ismodule, (getattr(ftn, n) for n in ftn.__all__))]:
        for name in package.__all__:
            value, name = getattr(package, name), f"{package.__name__[9:]}.{name}"
            yield name, True
            yield from parameters(name, value)
            for member in members(value) if inspect.isclass(value) else []:
                yield f"{name}.{member}", True
                if inspect.isroutine(method := getattr(value, member, None)):
                    yield from parameters(f"{name}.{member}", method)
    yield "ftn.air.MODES", list(ftn.air.MODES)


def options():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"gnuradio.ftn.cli.{command}").add_arguments(parser)
        yield from flags(f"gr_ftn {command}", parser)


def flags(command, parser):
    for flag in parser._option_string_actions:
        yield f"{command} {flag}", True
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, each in action.choices.items():
                yield from flags(f"{command} {name}", each)


def grc_blocks():
    for path in sorted(Path(ftn.__path__[0], "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for each in block.get("parameters", []):
            name = f"{block['id']}: {each['id']}"
            yield f"{name} default", str(each.get("default", each.get("options", [""])[0]))
            for option in each.get("options", []):
                yield f"{name} option {option}", True
        for side in ("inputs", "outputs"):
            streams = itertools.count()
            for port in block.get(side, []):
                key = port["id"] if port["domain"] == "message" else next(streams)
                yield f"{block['id']}: {side} {key}", port.get("dtype", "message")


def digest(samples):
    """The length, and a projection that rounding hardly moves, but one changed symbol does."""
    chirp = np.exp(0.37j * np.arange(len(samples)) ** 2)
    total = np.vdot(chirp, samples) / np.sqrt(len(samples))
    return [len(samples), round(total.real, 6), round(total.imag, 6)]


def through(*chain):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(*chain, sink)
    flowgraph.run()
    return np.array(sink.data())


def waveforms():
    payload = bytes(range(256)) + b"CQ" * 22
    for settings in FIRST_MODES:
        burst = ftn.air.Transmitter(4000, mode=ftn.air.Mode(*settings, 0.3)).burst(payload)
        yield f"samples of {' '.join(settings)}", digest(np.concatenate(list(burst)))
    for modulation, tau in (("bpsk", 0.72), ("qpsk", 0.84), ("16qam", 1), ("64qam", 0.77)):
        link = ftn.Link(modulation=modulation, tau=tau, frames=4)
        stream = through(ftn.reference_source(length=300), ftn.transmitter(link, 4000))
        yield f"samples of a {modulation} stream", digest(stream)
    faded = ftn.modem.Watterson(4000, "poor", snr_db=10, seed=3).process(stream)
    yield "samples of a seeded channel", digest(faded)
    for name in getattr(ftn.air, "LADDER", ()):  # format 2 came with 1.1
        burst = ftn.air.Transmitter(4000, mode=ftn.air.Mode(name)).burst(payload[:60])
        yield f"samples of {name}", digest(np.concatenate(list(burst)))


def surface():
    return dict(itertools.chain(python_names(), options(), grc_blocks(), waveforms()))


if __name__ == "__main__":
    found = surface()
    print("{", ",\n".join(json.dumps({key: found[key]})[1:-1] for key in found), "}", sep="\n")
