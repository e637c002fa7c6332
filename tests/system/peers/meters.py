"""Three real instruments, built from their published register maps. They refuse every hole."""

import csv
import json
import re
import struct

from peers.modbus import HOLDING, INPUT, Refusal, fixed


def words(data):
    return struct.unpack(f">{len(data) // 2}H", data)


class Meter:
    """A register map. `values` holds what each point reads, under the name that its map gives."""

    def __init__(self):
        self.values = {}
        self.tables = {HOLDING: {}, INPUT: {}}

    def __call__(self, request, unit):
        return fixed(self.tables)(request, unit)

    def put(self, name, function, address, form, value):
        self.values[name] = value.decode() if isinstance(value, bytes) else value
        self.tables[function].update(enumerate(words(struct.pack(">" + form, value)), address))


class Sdm630(Meter):
    def __init__(self, folder):
        super().__init__()
        text = (folder / "SDM630.yaml").read_text(encoding="utf-8")
        for section, function in (("read_write_word", HOLDING), ("read_only_word", INPUT)):
            body = re.search(rf"^{section}:\n(.*?)^\S", text, re.MULTILINE | re.DOTALL)[1]
            for name, keys in re.findall(r"^  (\S.*):\n((?:    .*\n)+)", body, re.MULTILINE):
                address = int(re.search(r"address: (\d+)", keys)[1])
                if "float: true" in keys:
                    # Each different, exact in a float32, and a plausible frequency.
                    self.put(name, function, address, "f", 46 + function + address / 32)
                else:
                    self.put(name, function, address, "I", 0x89ABCDEF)

    def __call__(self, request, unit):
        if request.count > 80:
            raise Refusal(3)
        if request.address % 2 or request.count % 2:
            raise Refusal(2)
        return super().__call__(request, unit)


class Iem3255(Meter):
    def __init__(self, folder):
        super().__init__()
        with (folder / "Map-Schneider-iEM3255.csv").open(encoding="utf-8") as file:
            rows = list(csv.reader(file, delimiter=";"))[1:]
        for name, number, size, kind in filter(None, rows):
            number, size = int(number), int(size)
            form, value = {
                "utf8": (f"{2 * size}s", f"text {number}".encode()),
                "float32": ("f", 50 + (number - 3110) / 32),
                "int64": ("q", 2 ** 53 + 2 * number + 1),
            }.get(kind, ({1: "H", 2: "I", 4: "Q"}.get(size), number * size ** 16))
            self.put(name, HOLDING, number - 1, form, value)


class SunspecInverter(Meter):
    """Model 103 from `start`. `points` holds the model's description of each, by name."""

    FORMS = {"uint16": "H", "enum16": "H", "int16": "h", "sunssf": "h", "acc32": "I",
             "bitfield32": "I"}
    NOT_IMPLEMENTED = {"uint16": 0xFFFF, "enum16": 0xFFFF, "int16": -0x8000, "sunssf": -0x8000,
                       "acc32": 0, "bitfield32": 0xFFFFFFFF}

    def __init__(self, folder, start=40070):
        super().__init__()
        model = json.loads((folder / "sunspec-model_103.json").read_text(encoding="utf-8"))
        self.points = {}
        offset = 0
        for point in model["group"]["points"]:
            self.points[point["name"]] = {**point, "address": start + offset}
            self.set(point["name"], point.get("value", {
                "sunssf": offset % 5 - 3, "int16": -1001 - offset, "acc32": 3_000_000_001,
                "bitfield32": 0x10081}.get(point["type"], 40001 + offset)))
            offset += point["size"]

    def set(self, name, value):
        point = self.points[name]
        self.put(name, HOLDING, point["address"], self.FORMS[point["type"]], value)

    def omit(self, name):
        self.set(name, self.NOT_IMPLEMENTED[self.points[name]["type"]])

    def measurement(self, name):
        """The point's value times ten to its scale factor."""
        factor = self.points[name].get("sf")
        return float(f"{self.values[name]}e{self.values[factor] if factor else 0}")
