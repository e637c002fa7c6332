"""`frontalctl replay`: files, times, the archive, and sameness with a live run."""

import csv
import io
import json
import random
import struct

from harness import BUILD, wait_for

PLAIN = "a: {holding: 0}\nb: {holding: 1, label: 'Wall °C'}"


def define(site, channels=PLAIN, keys="period: 1s", head="protocol: modbus-tcp, host: 127.0.0.1"):
    def indented(text, width):
        return "".join(" " * width + line.strip() + "\n" for line in text.strip().splitlines())
    site.define(f"heads:\n  h: {{{head}}}\ndevices:\n  d:\n    head: h\n{indented(keys, 4)}"
                f"    channels:\n{indented(channels, 6)}"
                "  other: {head: h, period: 1s, autostart: false, channels: {x: {holding: 99}}}\n")


def replay(site, content, *options, status=0):
    (site.folder / "in.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return site.ctl("replay", "d", "in.csv", *options, status=status)


def cells(result):
    return list(csv.reader(io.StringIO(result.stdout, newline="")))[1:]


def times(site, texts, *options, status=0):
    result = replay(site, "t;a;b\n" + "".join(f"{text};1;2\n" for text in texts), *options,
                    status=status)
    return [row[0] for row in cells(result)], result.stderr


def test_rows_become_vectors_and_strangers_are_named(site):
    define(site, PLAIN + "\nc: {holding: 2, label: Roof}\nsum: {formula: a + b}")
    result = replay(site, "t,Wall °C,roof,a,sum\n0,2,9,1.5,9\n0.25,,9,-70000,9\n")
    assert result.stdout == ("time,a,b,c,sum\n2026-01-01T00:00:00.000Z,1.5,2,,3.5\n"
                             "2026-01-01T00:00:00.250Z,-70000,,,\n")
    assert "2 columns ignored" in result.stderr and "'roof', 'sum'" in result.stderr
    assert "no column for the channel c, which stays bad; did you mean 'roof'?" in result.stderr
    assert not site.data.exists()


def test_columns_that_could_mislead_are_refused(site):
    define(site)
    assert "must be the time" in replay(site, "a,b,t\n1,2,3\n", status=1).stderr
    assert "two columns" in replay(site, "t,a,a\n1,2,3\n", status=1).stderr


def test_every_kind_of_reading(site):
    define(site, """
        w: {holding: 0, exponent: sf}
        sf: {holding: 1, type: int16}
        n: {holding: 2, type: uint64}
        s: {holding: 6, type: string, length: 4}
        f: {holding: 10, type: float32, invalid: 0x7F7FFFFF}
        c: {common: other.x}""")
    result = replay(site, 't,w,sf,n,s,f,c\n0,2615,-2,18446744073709551615,"a,b",26.15,7\n'
                          "1,2615,,3,far too long,3.4028235e38,\n")
    assert [row[1:] for row in cells(result)] == [
        ["26.15", "-2", "18446744073709551615", "a,b", "26.15", "7"], ["", "", "3", "", "", ""]]


def test_a_pipe_is_read_too(site):
    define(site)
    result = site.run("sh", "-c", 'printf "t,a,b\\n1,2,3\\n" | "$0" replay d -',
                      BUILD / "bin" / "frontalctl")
    assert cells(result) == [["2026-01-01T00:00:01.000Z", "2", "3"]]


def solar_forms(header, rows):
    def saved(separator=",", mark=".", end="\n", encoding="utf-8", above=(), iso=False, tail="",
              blank=False):
        out = io.StringIO()
        writer = csv.writer(out, delimiter=separator, lineterminator=tail + end)
        writer.writerows([*above, header])
        for time, *values in rows:
            if iso:
                time = f"{time[6:10]}-{time[3:5]}-{time[:2]}T{time[11:]}:00"
            writer.writerow([time, *(value.replace(",", mark) for value in values)])
            out.write(end * blank)
        return out.getvalue().encode(encoding)

    for separator in ",;\t":
        for mark in ".,":
            yield saved(separator, mark)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        yield saved(";", ",", "\r\n", encoding)
    yield from (saved(end="\r"), saved(above=[["Solar plant; roof, 15 July"], []]),
                saved(above=[["", *["°C"] * (len(header) - 1)]]), saved(blank=True),
                saved(tail=","), saved(iso=True))


def test_the_solar_recording_as_published_and_in_every_form(site, reference_data):
    path = reference_data / "recordings" / "solar-20170715.csv"
    header, *rows = (line.rstrip("\t").split("\t")
                     for line in path.read_text("latin-1").splitlines())
    columns = [*range(1, 10), header.index("Wärme [ Wh]")]
    open_input = ["888,8", "-88,8", "-999,9", "-9999"]
    define(site, "\n".join(f"c{i}: {{holding: {i}, label: '{header[i]}', "
                           "invalid: [888.8, -88.8, -999.9, -9999]}" for i in columns))
    published = site.ctl("replay", "d", path)
    assert "warning" not in published.stderr and len(cells(published)) == len(rows) == 1440
    for row, (time, *values) in zip(rows, cells(published)):
        assert time == f"2017-07-15T{row[0][11:]}:00.000Z"
        assert [value and float(value) for value in values] == [
            "" if row[i] in open_input else float(row[i].replace(",", ".")) for i in columns]

    for content in solar_forms(header, rows):
        result = replay(site, content)
        assert result.stdout == published.stdout and "warning" not in result.stderr, content[:900]


def test_forms_of_time(site):
    define(site)
    noon = "2026-02-01T12:30:00.000Z"
    for text, *options in [
            ("2026-02-01 12:30",), ("2026-02-01T13:30:00+01:00",), ("2026/2/1 12:30:00,000 UTC",),
            ("1.2.2026 12:30",), ("01.02.2026, 12:30:00 PM",), ("1769949000", "--start=1970-01-01"),
            ("1800", "--start=2026-02-01T13:00", "--timezone=Europe/Paris"),
            ("01.02.2026 13:30", "--timezone=Europe/Paris"),
            ("2026-02-01T12:30Z", "--timezone=Europe/Paris"),
            ("02/01/26 12:30", "--time-format=%m/%d/%y %H:%M"),
            ("1 Feb 2026 01:30:00.0 PM +0100", "--time-format=%d %b %Y %I:%M:%S.%f %p %z")]:
        assert times(site, [text], *options) == ([noon], ""), text
    assert times(site, ["1/2/26 0:0:1.25"], "--time-format=%d/%m/%y %T")[0] \
        == ["2026-02-01T00:00:01.250Z"]


def test_times_that_cannot_be_told_are_refused_with_the_remedy(site):
    define(site)
    for texts, options, status, words in [
            (["01/02/2026 10:00"], [], 1, "in.csv:2: '01/02/2026 10:00' could have the day or"),
            (["01/02/2026", "13/02/2026", "03/02/2026"], [], 1, "--time-format"),
            (["01.02.26 10:00"], [], 1, "--time-format"),
            (["01/02/2026"], ["--time-format=%F"], 1, "does not fit --time-format"),
            (["10:00"], ["--time-format=%H:%M"], 2, "a year, a month and a day"),
            ([4, 3, 2, 1], [], 1, "oldest first"),
            ([], [], 1, "no row to replay")]:
        rows, said = times(site, texts, *options, status=status)
        assert not rows and words in said, texts

    rows, said = times(site, ["02/12/2026", "02/13/2026", "02/14/2026"])
    assert rows[0].startswith("2026-02-12") and "month first" in said


def test_a_wrong_time_costs_only_its_row(site):
    define(site)
    rows, said = times(site, [1, 2, 2, 1.5, 3, 34567, 4, "5x", 1e300, 600, 601])
    assert [row[14:19] for row in rows] == ["00:01", "00:02", "00:02", "00:03", "00:04", "10:00",
                                            "10:01"]
    for line, words in {5: "goes back", 7: "far ahead", 9: "not a time", 10: "not a time"}.items():
        assert words in said.split(f"in.csv:{line}: warning: row skipped")[1].splitlines()[0]
    assert "in.csv:4: the time '2' is repeated" in said and "7 rows replayed, 4 skipped" in said


def test_local_times_over_the_changes_of_the_clocks(site):
    define(site)
    for local, utc in [(["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"],
                        ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]),
                       (["01:00", "02:00", "02:00", "03:00"],
                        ["23:00", "00:00", "01:00", "02:00"])]:
        rows, said = times(site, [f"25.10.2026 {time}" for time in local],
                           "--timezone=Europe/Paris")
        assert ([row[11:16] for row in rows], said) == (utc, "")
    rows, said = times(site, ["29.03.2026 01:30", "29.03.2026 02:30"], "--timezone=Europe/Paris")
    assert len(rows) == 1 and "does not exist" in said


def test_events_come_at_their_rows_time(site):
    define(site, "a: {holding: 0, thresholds: {hot: {above: 350, confirm: 2, deadband: 5}}}")
    result = replay(site, "t,a\n0,351\n1,349\n2,351\n3,352\n4,346\n5,345\n", "--events")
    assert [(event["time"][17:19], event["code"], event["device"], event["channel"], event["value"])
            for event in map(json.loads, result.stdout.splitlines())] \
        == [("03", "threshold", "d", "a", 352), ("05", "threshold_end", "d", "a", 345)]


def recording(seconds):
    return "t,a,b\n" + "".join(f"{t},{t % 17 / 10},{t}\n" for t in seconds)


def test_an_import_is_stored_once_and_numbered_on(site):
    define(site)
    assert replay(site, recording(range(3000, 9000)), "--store").stdout == ""
    assert "6000 vectors left out" in replay(site, recording(range(10000)), "--store").stderr
    printed = replay(site, recording(range(10000))).stdout
    assert site.ctl("export", "d").stdout == printed
    assert len({vector["seq"] for vector in site.json("export", "d")}) == 10000

    assert "other values" in replay(site, "t,a,b\n5,0,0\n", "--store", status=1).stderr
    assert site.ctl("export", "d").stdout == printed


def test_an_import_obeys_the_archive_period_and_the_lock(site):
    define(site, keys="period: 1s\narchive: 10s\nautostart: false")
    replay(site, recording(range(25)), "--store")
    assert [row["b"] for row in site.export("d")] == ["0", "10", "20"]
    site.start()
    assert "data folder" in replay(site, recording([99]), "--store", status=1).stderr


def test_a_routine_that_fails_costs_only_its_channels(site):
    (site.config / "r.c").write_text("void calcul_(int *n, float *v) {"
                                     "if (v[0] < 0) __builtin_abort(); v[*n - 1] = 2 * v[0]; }")
    define(site, "a: {holding: 0}\ntwice: {computed: true}", "period: 1s\nroutine: ./r.so")
    site.run("gcc", "-shared", "-fPIC", "-o", site.config / "r.so", site.config / "r.c")
    content = "t,a\n0,1.5\n1,-1\n2,4\n"
    assert [row[1:] for row in cells(replay(site, content))] \
        == [["1.5", "3"], ["-1", ""], ["4", "8"]]
    assert [event["code"] for event in replay(site, content, "--events").objects()] \
        == ["routine_failed", "routine_recovered"]


def test_a_live_run_and_its_replay_give_the_same_vectors(site):
    server, generator, served = site.modbus_tcp(), random.Random(4), {}

    def next_readings(request):
        scan = len(served) + 1
        flow = round(generator.uniform(-1, 50), 2)
        served[scan] = [generator.randrange(4000, 4400), 888 if scan % 7 == 0 else 200 + scan, flow]
        server.put(0, [scan, *served[scan][:2], *struct.unpack(">HH", struct.pack(">f", flow))])
    server.on_request = next_readings
    define(site, """
        scan: {holding: 0}
        t: {holding: 1, scale: 0.001, law: type_k, cold_junction: {channel: cj, default: 20},
          smooth: {lambda: 0.5}, thresholds: {hot: {above: 123, confirm: 2, deadband: 1}}}
        cj: {holding: 2, scale: 0.1, invalid: 888}
        flow: {holding: 3, type: float32, law: root}
        gain: {parameter: 2.5}
        calm: {mean: t, window: 5}
        total: {integral: flow}
        power: {formula: "gain * calm * flow", resolution: 0.001}""".replace(",\n", ", "),
           "period: 20ms\nlaws: {root: {sqrt: {c: 2}}}", server.head + ", timeout: 10s")
    site.start()
    wait_for(lambda: len(served) > 60, "60 scans")
    site.frontal.stop()

    live = site.json("export", "d")
    rows = ([vector["time"], vector["values"]["scan"],
             *served.get(vector["values"]["scan"], [None] * 3)] for vector in live)
    content = io.StringIO()
    csv.writer(content).writerows([["time", "scan", "t", "cj", "flow"], *rows])
    again = replay(site, content.getvalue(), "--json").objects()
    assert len(again) == len(live) >= 59
    for replayed, vector in zip(again, live):
        assert replayed == vector
    assert [(event["time"], event["code"], event["value"])
            for event in replay(site, content.getvalue(), "--events").objects()
            if event["code"].startswith("threshold")] \
        == [(event["time"], event["code"], event["value"]) for event in site.json("events", "d")
            if event["code"].startswith("threshold")] != []
