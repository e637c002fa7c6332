"""From the registers of a real server to the same text in `get`, `watch` and `export`."""

import json
import struct

import pytest

from harness import wait_for

ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")

# Type, the value's bytes from the most significant, and its text.
NUMBERS = [
    ("uint16", struct.pack(">H", 65244), "65244"),
    ("int16", struct.pack(">h", -292), "-292"),
    ("int16", struct.pack(">h", -32768), "-32768"),
    ("uint32", struct.pack(">I", 4275878552), "4275878552"),
    ("int32", struct.pack(">i", -19088744), "-19088744"),
    ("uint64", struct.pack(">Q", 18364758544493064721), "18364758544493064721"),
    ("uint64", struct.pack(">Q", 2**64 - 1), "18446744073709551615"),
    ("int64", struct.pack(">q", 2**53 + 1), "9007199254740993"),
    ("int64", struct.pack(">q", -81985529216486895), "-81985529216486895"),
    ("int64", struct.pack(">q", -2**63), "-9223372036854775808"),
    ("float32", struct.pack(">f", 230.1), "230.1"),
    ("float32", struct.pack(">f", -0.001234), "-0.001234"),
    ("float64", struct.pack(">d", 0.1 + 0.2), "0.30000000000000004"),
    ("float64", struct.pack(">d", -1234.5678), "-1234.5678"),
    ("bcd16", bytes.fromhex("1234"), "1234"),
    ("bcd32", bytes.fromhex("98765432"), "98765432"),
]


def registers(data, order="ABCD"):
    words = struct.unpack(("<" if order in ("BADC", "DCBA") else ">") + "H" * (len(data) // 2),
                          data)
    return words[::-1] if order in ("CDAB", "DCBA") else words


def as_texts(line):
    """A JSON object whose numbers are left as they were printed."""
    return json.loads(line, parse_int=str, parse_float=str)


def acquire(site, server, channels, head=""):
    """Runs one device, and returns {channel: (text or None, quality)} if all outputs agree."""
    listed = ", ".join(f"{name}: {{{keys}}}" for name, keys in channels.items())
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 20s, {head}}}
        devices:
          meter: {{head: rack, period: 100ms, channels: {{{listed}}}}}
        """)
    site.start()
    site.wait_vectors("meter", 1)
    vector = as_texts(site.ctl("watch", "meter", "--json", "--count", 1).stdout)
    values = {name: (vector["values"][name], vector["quality"][name]) for name in channels}

    current = [as_texts(line) for line in site.ctl("get", "meter", "--json").lines()]
    assert [(entry["channel"], entry["value"], entry["quality"]) for entry in current] \
        == [(f"meter.{name}", *value) for name, value in values.items()]
    assert all(bool(entry["reason"]) == (entry["quality"] != "good") for entry in current)

    site.frontal.stop()
    (row,) = [row for row in site.export("meter") if row.pop("time") == vector["time"]]
    assert list(row.items()) == [(name, text or "") for name, (text, _) in values.items()]
    return values


def check_cases(site, cases, server=None, head=""):
    """Each case is (the channel's keys but its address, its registers, text, quality)."""
    server = server or site.modbus_tcp()
    channels, expected, address = {}, {}, 0
    for number, (keys, words, text, quality) in enumerate(cases):
        server.put(address, words)
        channels[f"c{number}"] = f"holding: {address}, {keys}"
        expected[f"c{number}"] = (keys, text, quality)
        address += len(words)
    values = acquire(site, server, channels, head)
    assert {name: (expected[name][0], *value) for name, value in values.items()} == expected


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
def test_every_type_in_every_order(site, protocol):
    check_cases(site, [(f"type: {kind}, order: {order}", registers(data, order), text, "good")
                       for order in ORDERS for kind, data, text in NUMBERS],
                getattr(site, f"modbus_{protocol}")())


def test_a_heads_order_is_the_default_of_its_channels(site):
    check_cases(site, [
        ("type: uint32", [0x5678, 0x1234], str(0x12345678), "good"),
        ("type: uint64", [4, 3, 2, 1], str(0x0001000200030004), "good"),
        ("type: uint32, order: ABCD", [0x1234, 0x5678], str(0x12345678), "good"),
    ], head="order: CDAB")


def test_strings_count_registers_and_stay_text(site):
    check_cases(site, [
        ("type: string, length: 3", registers(b"SDM630"), "SDM630", "good"),
        ("type: string, length: 3, order: CDAB", registers(b"SDM630"), "SDM630", "good"),
        ("type: string, length: 3, order: BADC", registers(b"DS6M03"), "SDM630", "good"),
        ("type: string, length: 3, order: DCBA", registers(b"DS6M03"), "SDM630", "good"),
        ("type: string, length: 10", registers(b"iEM3255".ljust(20, b"\0")), "iEM3255", "good"),
        ("type: string, length: 5", registers(b"a,\"b\";\\'c'"), "a,\"b\";\\'c'", "good"),
    ])


def test_scaling_is_decimal(site):
    check_cases(site, [
        ("type: int16, scale: 0.01", [2615], "26.15", "good"),
        ("type: int16, scale: 0.01", [-5], "-0.05", "good"),
        ("type: int16, scale: 0.01", [2600], "26", "good"),
        ("scale: 0.1", [3], "0.3", "good"),
        ("scale: 0.1, offset: -273.15", [2982], "25.05", "good"),
        ("offset: 0.5", [2], "2.5", "good"),
        ("scale: -2", [21], "-42", "good"),
        ("type: uint32, scale: 0.001", [0xFFFF, 0xFFFF], "4294967.295", "good"),
        ("type: float32, scale: 1000", registers(struct.pack(">f", 1.1)), "1100", "good"),
        ("scale: 0.001, decimals: 1", [1234], "1.234", "good"),
    ])


def test_what_is_no_reading_is_bad_and_spares_its_neighbours(site):
    check_cases(site, [
        ("type: int16, scale: 0.1, invalid: [-32768, 8888]", [8888], None, "bad"),
        ("type: int16, scale: 0.1, invalid: [-32768, 8888]", [-32768], None, "bad"),
        ("type: int16, scale: 0.1, invalid: [100]", [1000], "100", "good"),
        ("invalid: [0xFFFF]", [0xFFFF], None, "bad"),
        ("type: uint64, invalid: [0xFFFFFFFFFFFFFFFF]", [0xFFFF] * 4, None, "bad"),
        ("type: uint64, invalid: [0xFFFFFFFFFFFFFFFF]", [0xFFFF] * 3 + [0xFFFE], str(2**64 - 2),
         "good"),
        ("type: float32, invalid: [888.8]", registers(struct.pack(">f", 888.8)), None, "bad"),
        ("type: float32", [0x7FC0, 0], None, "bad"),
        ("type: float32", [0x7F80, 0], None, "bad"),
        ("type: float64", [0xFFFF] * 4, None, "bad"),
        ("type: bcd16", [0x12A4], None, "bad"),
    ])


def test_a_value_outside_its_limits_is_suspect_and_kept(site):
    keys = "type: int16, scale: 0.1, limits: [-5, 50]"
    check_cases(site, [(keys, [-51], "-5.1", "suspect"), (keys, [-50], "-5", "good"),
                       (keys, [500], "50", "good"), (keys, [501], "50.1", "suspect")])


def test_a_bit_is_picked_from_the_value(site):
    check_cases(site, [(f"bit: {bit}", [0x8002], str(int(bit in (1, 15))), "good")
                       for bit in range(16)]
                + [("type: uint32, bit: 16", [1, 0], "1", "good"),
                   ("type: uint32, bit: 0", [1, 0], "0", "good")])


def test_an_exponent_comes_from_another_channel(site):
    check_cases(site, [
        ("type: int16", [-2], "-2", "good"),
        ("exponent: c0", [2615], "26.15", "good"),
        ("exponent: c3, scale: 0.5", [7], "3500", "good"),
        ("type: int16", [3], "3", "good"),
        ("type: int16, invalid: [-32768]", [-32768], None, "bad"),
        ("exponent: c4", [1], None, "bad"),
    ])


def fill_tables(server):
    """Each register holds its table and address; coil 8 and discrete input 9 alone are on."""
    server.holding.update({address: 4000 + address % 1000 for address in (0, 8, 9, 65535)})
    server.input.update({address: 3000 + address for address in (0, 8, 9)})
    server.coil[8] = server.discrete[9] = 1


@pytest.mark.parametrize("head, cases", [
    ("", {"holding: 9": 4009, "input: 9": 3009, "holding: 0x08": 4008, "holding: 0009": 4009,
          "holding: 65535": 4535, "coil: 8": 1, "coil: 9": 0, "discrete: 8": 0, "discrete: 9": 1}),
    ("", {"modicon: 40001": 4000, "modicon: 400010": 4009, "modicon: 465536": 4535,
          "modicon: 30009": 3008, "modicon: 00009": 1, "modicon: 00010": 0, "modicon: 10010": 1}),
    ("address_base: 1", {"holding: 1": 4000, "holding: 9": 4008, "holding: 65536": 4535,
                         "input: 10": 3009, "coil: 9": 1, "discrete: 10": 1,
                         "modicon: 40009": 4008}),
], ids=["tables", "modicon", "address_base"])
def test_addresses(site, head, cases):
    server = site.modbus_tcp()
    fill_tables(server)
    values = acquire(site, server, {f"c{n}": keys for n, keys in enumerate(cases)}, head)
    assert dict(zip(cases, values.values())) \
        == {keys: (str(value), "good") for keys, value in cases.items()}


def test_a_device_draws_on_several_heads_under_accented_names(site):
    tcp, rtu = site.modbus_tcp(), site.modbus_rtu()
    tcp.on_request = lambda request: tcp.put(0, [request.unit])
    rtu.on_request = lambda request: rtu.put(0, [request.unit])
    site.define(f"""
        heads:
          première: {{{tcp.head}, unit_id: 11}}
          deuxième: {{{tcp.head}, unit_id: 22}}
          troisième: {{{rtu.head}, unit_id: 33}}
        """, "heads.yml")
    site.define("""
        devices:
          étuve:
            head: première
            period: 100ms
            channels:
              température: {holding: 0}
              débit: {holding: 0, head: deuxième}
              Débit: {holding: 0, head: troisième}
        """)
    site.start()
    expected = {"étuve.température": 11, "étuve.débit": 22, "étuve.Débit": 33}
    wait_for(lambda: {name: entry["value"] for name, entry in site.get("étuve").items()}
             == expected)
    site.frontal.stop()
    assert list(site.export("étuve")[-1].items())[1:] \
        == [("température", "11"), ("débit", "22"), ("Débit", "33")]
