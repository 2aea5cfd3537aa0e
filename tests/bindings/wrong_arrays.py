# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a real call of each binding, then repeats it with one argument spoiled at a time.

A spoiled call must return or raise, and the same numbers in another layout must give the same
result. Prints each call before making it.
"""

import warnings

import numpy as np
from gnuradio.ftn import _kernels
from gnuradio.ftn.gnuradio_check import has_gnuradio

REFUSALS = (TypeError, ValueError)
calls = {}  # name: (function, positional arguments, keyword arguments)


def holds_array(value):
    return (isinstance(value, np.ndarray) and value.size > 0) or (
        isinstance(value, tuple) and any(map(holds_array, value))
    )


def takes_arrays(function):
    signature = (function.__doc__ or "").partition("->")[0]
    return callable(function) and ("numpy." in signature or "list[" in signature.lower())


def record(owner, attribute, name):
    function = getattr(owner, attribute)

    def arrays(args, kwargs):
        return sum(map(holds_array, (*args, *kwargs.values())))

    def recording(*args, **kwargs):
        if name not in calls or arrays(args, kwargs) > arrays(*calls[name][1:]):
            calls[name] = (function, args, kwargs)
        return function(*args, **kwargs)

    def constructing(self, *args, **kwargs):
        calls.setdefault(name, (owner, args, kwargs))
        function(self, *args, **kwargs)

    setattr(owner, attribute, constructing if attribute == "__init__" else recording)
    return name


def record_all(module):
    """Yields the name of everything in the module that takes an array."""
    for name, member in list(vars(module).items()):
        if isinstance(member, type):
            for method in list(vars(member)):
                if takes_arrays(getattr(member, method)):
                    yield record(member, method, f"{name}.{method}")
        elif takes_arrays(member):
            yield record(module, name, name)


def use_everything():
    from gnuradio import ftn
    from gnuradio.ftn.sim.scenario import Scenario
    from gnuradio.ftn.sim.trials.trial import run_trial

    link = ftn.Link(modulation="16qam", frames=3)
    run_trial(Scenario(link, "poor", "waveform", "adaptive", iterations=2), 8, 0)
    run_trial(Scenario(link, "poor", "air"), 30, 0)
    _kernels.correlate_blocks(np.arange(40.0), np.ones((3, 8)), 0, 8, 4)
    small = ftn.Link(modulation="qpsk", frames=1, data_length=8, code_rate=1)
    for equalizer in ("bcjr:4", "fde"):
        ftn.modem.PaperReceiver(small, equalizer=equalizer).decode(np.arange(80) % 7)
    coded = ftn.Link(frames=1, code="ldpc")
    run_trial(Scenario(coded, receiver="paper"), -5, 0)
    ftn.design_pilot(length=8, isi_taps=2, channel_taps=2, method="exhaustive")
    ftn.design_pilot(length=8, isi_taps=2, channel_taps=2, method="local")
    if has_gnuradio():
        ftn.modulator(link, 9600)
        ftn.watterson_channel(9600).set_profile("good")


def other_layouts(array):
    yield "backwards", np.flip(np.flip(array).copy())
    yield "with gaps", np.stack([array, array], axis=-1)[..., 0]
    yield "column-major", np.asfortranarray(array)
    yield "byte-swapped", array.astype(array.dtype.newbyteorder())
    yield (
        "unaligned",
        np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape),
    )


def wrong_arrays(array):
    for axis, size in enumerate(array.shape):
        for length in {0, 1, size // 2, max(size - 1, 0), size + 1, 2 * size} - {size}:
            shape = (*array.shape[:axis], length, *array.shape[axis + 1 :])
            yield f"shape {shape}", np.resize(array, shape)
    for shape in ((), (0,), (0, 0), (array.size,), (1, *array.shape), array.shape[::-1]):
        yield f"shape {shape}", np.resize(array, shape)
    yield "stride 0", np.broadcast_to(array.flat[0], array.shape)
    for kind in (bool, np.int8, np.uint64, np.float16, np.complex128, object, "f4,f4"):
        yield f"type {kind}", array.astype(kind)
    for value in (0, -1, 255, 1e30, np.inf, np.nan, "x", None):
        yield f"full of {value}", np.full(array.shape, value)
    for value in (None, "text", [[1], [1, 2]], {}):
        yield repr(value), value


def spoiled(value):
    """Yields (description, another value, whether it holds the same numbers)."""
    if isinstance(value, tuple) and holds_array(value):
        for i, item in enumerate(value):
            for how, other, same in spoiled(item):
                yield f"[{i}] {how}", (*value[:i], other, *value[i + 1 :]), same
    elif isinstance(value, np.ndarray | list):
        yield from ((how, other, True) for how, other in other_layouts(np.asarray(value)))
        yield from ((how, other, False) for how, other in wrong_arrays(np.asarray(value)))
    elif isinstance(value, int):  # a size or an offset that no longer fits the arrays
        for other in (0, -1, value + 1, 2 * value, -(2**31)):
            yield str(other), other, False


def abuse(name, function, args, kwargs):
    def call(*values):
        return function(*values[: len(args)], **dict(zip(kwargs, values[len(args) :], strict=True)))

    values = (*args, *kwargs.values())
    expected = call(*values)
    refused = 0
    for i, value in enumerate(values):
        for how, other, same in spoiled(value):
            print(f"{name}: argument {i}: {how}", flush=True)
            try:
                result = call(*values[:i], other, *values[i + 1 :])
            except REFUSALS:
                assert not same, "a valid layout was refused"
                refused += 1
                continue
            if same and "." not in name:  # methods have state
                np.testing.assert_equal(result, expected)
    assert refused > 0


if __name__ == "__main__":
    names = set(record_all(_kernels))
    if has_gnuradio():
        from gnuradio.ftn import _blocks

        names.update(record_all(_blocks))
    use_everything()
    assert names, "no binding was found"
    assert names == set(calls), f"use_everything() must also reach {names - set(calls)}"
    warnings.simplefilter("ignore")  # casts that lose something
    for name, recorded in sorted(calls.items()):
        abuse(name, *recorded)
