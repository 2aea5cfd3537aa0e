# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that stand in for gr-uhd's, whose constructors would search the network.

Each call must fit a signature of the real class, and the sink holds its input to UHD's contract.
Run as a script, it runs the flowgraph that follows on them.
"""

import ast
import re
import runpy
import sys
import time
from inspect import Parameter, Signature
from pathlib import Path
from typing import ClassVar

import numpy as np
import pmt
from gnuradio import gr, uhd

REAL_SINK, REAL_SOURCE = uhd.usrp_sink, uhd.usrp_source
SIMPLE_TYPES = {
    "float": (int, float),
    "int": int,
    "str": str,
    "bool": bool,
    "pmt_base": pmt.pmt_base,
}


def real_signatures(real, name):
    """From the docstrings that pybind11 writes."""
    for text in re.findall(rf"{name}\(self: [\w.]+(?:, )?(.*)\) -> ", getattr(real, name).__doc__):
        arguments = ast.parse(f"def f({re.sub('<[^>]*>', 'None', text)}): pass").body[0].args
        required = len(arguments.args) - len(arguments.defaults)
        yield Signature(
            Parameter(
                each.arg,
                Parameter.POSITIONAL_OR_KEYWORD,
                default=Parameter.empty if place < required else None,
                annotation=ast.unparse(each.annotation).rpartition(".")[2],
            )
            for place, each in enumerate(arguments.args)
        )


def check_call(real, name, *args, **kwargs):
    for signature in real_signatures(real, name):
        try:
            given = signature.bind(*args, **kwargs).arguments
        except TypeError:
            continue
        kinds = [signature.parameters[key].annotation for key in given]
        types = [SIMPLE_TYPES.get(kind) or getattr(uhd, kind) for kind in kinds]
        # The wrapper's tune_request_t is a subclass of the one in the signature.
        types = [each.__base__ if each is uhd.tune_request_t else each for each in types]
        if all(map(isinstance, given.values(), types)):
            return
    raise TypeError(f"gr-uhd has no {name} that takes {args} and {kwargs}")


class Usrp(gr.sync_block):
    """Settings are kept in `calls`. The device's arguments name its air, and any fault."""

    made: ClassVar[list] = []

    def __init__(self, real, inputs, outputs, *args, **kwargs):
        check_call(real, "__init__", *args, **kwargs)
        super().__init__("usrp_stand_in", inputs, outputs)
        self.real, self.calls = real, {}
        self.options = dict(re.findall(r"(\w+)=([^,]*)", args[0]))
        self.air = Path(self.options.get("air", "air.cf32"))
        assert args[1].cpu_format == "fc32"
        self.made.append(self)

    def __getattr__(self, name):
        if not name.startswith(("set_", "get_")) or not hasattr(self.real, name):
            return super().__getattr__(name)

        def call(*args, **kwargs):
            check_call(self.real, name, *args, **kwargs)
            self.calls[name] = args[0] if args else None
            return None if name.startswith("set_") else self.answer(name)

        return call

    def answer(self, name):
        is_connected = "unplugged" not in self.options
        return {
            "get_samp_rate": lambda: 1e8 / round(1e8 / self.calls["set_samp_rate"]),
            "get_center_freq": lambda: min(float(self.calls["set_center_freq"]), 6e9),
            "get_gain_range": lambda: uhd.meta_range(0, 31.5, 0.5),
            "get_antennas": lambda: ["TX/RX", "RX2"],
            "get_mboard_sensor_names": lambda: ["ref_locked"],
            "get_mboard_sensor": lambda: uhd.sensor_value("Ref", is_connected, "locked", "free"),
            "get_time_last_pps": lambda: uhd.time_spec(time.time() // 1 * is_connected),
        }[name]()


class Sink(Usrp):
    def __init__(self, *args, **kwargs):
        super().__init__(REAL_SINK, [np.complex64], [], *args, **kwargs)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.breaches = ["a length tag hides tx_sob and tx_eob"] if any(args[2:]) else []
        self.bursts, self.times, self.in_burst = 0, [], False

    def start(self):
        self.air.write_bytes(b"")
        return True

    def require(self, condition, breach):
        if not condition:
            self.breaches.append(breach)

    def work(self, inputs, _):
        samples = inputs[0]
        tags = {}
        for tag in self.get_tags_in_window(0, 0, len(samples)):
            tags.setdefault(tag.offset - self.nitems_read(0), {})[str(tag.key)] = tag.value
        # One sample with tags, or a run without.
        here, count = tags.get(0, {}), 1 if 0 in tags else min(tags, default=len(samples))
        if "tx_sob" in here:
            self.require(not self.in_burst and pmt.is_true(here["tx_sob"]), "a bad tx_sob")
            self.in_burst = True
        if "tx_time" in here:
            self.take_time(here["tx_time"], "tx_sob" in here)
        self.require(self.in_burst, "samples outside a burst")
        self.require(np.abs(samples[:count]).max() <= 1, "samples that clip")
        with self.air.open("ab") as air:
            air.write(samples[:count].tobytes())
        if "tx_eob" in here:
            self.require(pmt.is_true(here["tx_eob"]), "a bad tx_eob")
            self.bursts, self.in_burst = self.bursts + 1, False
            self.report(self.options.get("event", "burst_ack"))
        return count

    def take_time(self, value, is_first):
        is_pair = pmt.is_tuple(value) and pmt.length(value) == 2
        seconds, fraction = (pmt.tuple_ref(value, k) if is_pair else pmt.PMT_NIL for k in (0, 1))
        if is_first and pmt.is_uint64(seconds) and pmt.is_real(fraction):
            self.times.append(pmt.to_uint64(seconds) + pmt.to_double(fraction))
        else:
            self.breaches.append("tx_time is not (uint64, double) on a burst's first sample")

    def report(self, event):
        body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        self.message_port_pub(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body))

    def kept_contract(self):
        return not self.breaches and not self.in_burst and self.bursts > 0


class Source(Usrp):
    """With fault=N it loses 333 samples there. After its air, it falls silent."""

    def __init__(self, *args, **kwargs):
        super().__init__(REAL_SOURCE, [], [np.complex64], *args, **kwargs)
        self.samples = np.append(np.fromfile(self.air, "c8"), np.zeros(50_000, "c8"))
        self.place, self.is_tag_due = 0, True

    def work(self, _, outputs):
        fault = int(self.options.get("fault", self.samples.size))
        if self.place == fault:
            self.place, self.is_tag_due = fault + 333, True
        part = self.samples[self.place : fault if self.place < fault else None][: len(outputs[0])]
        if not part.size:
            time.sleep(0.02)
            return 0
        if self.is_tag_due:
            rate = self.answer("get_samp_rate")
            seconds, fraction = divmod(0.9 + self.place / rate, 1)
            stamp = pmt.from_uint64(1_900_000_000 + int(seconds)), pmt.from_double(fraction)
            for key, value in (("rx_time", pmt.make_tuple(*stamp)), ("rx_rate", pmt.to_pmt(rate))):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        outputs[0][: part.size] = part
        self.place, self.is_tag_due = self.place + part.size, False
        return part.size


if __name__ == "__main__":
    uhd.usrp_sink, uhd.usrp_source = Sink, Source
    sys.argv.pop(0)
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    finally:
        assert all(each.kept_contract() for each in Usrp.made if isinstance(each, Sink))
