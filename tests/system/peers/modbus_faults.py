"""Ways for a Modbus unit to misbehave, for ModbusPeer.inject()."""

import struct


def late(delay):
    """Answers after `delay`; requests that come meanwhile wait their turn."""
    return lambda request: request.send(request.reply(), delay)


def twice(delay):
    def fault(request):
        request.answer()
        request.send(request.reply(), delay)
    return fault


def overtaken(then_answers):
    """Holds the reply, however long, until the unit's next request has come.

    The unit then answers that one too, a little later, or was too busy to hear it.
    """
    def fault(request):
        def release(following):
            request.answer()
            if then_answers:
                following.send(following.reply(), 0.01)
        request.peer.inject(release, times=1, unit=request.unit)
    return fault


def lag(backlog, count):
    """For `count` requests: keeps `backlog` of them waiting, and answers the oldest as each new
    one comes. Then works off the rest, at a line's pace.
    """
    requests = []

    def fault(request):
        requests.append(request)
        if len(requests) > backlog:
            requests[-1 - backlog].answer()
        if len(requests) == count:
            for waiting in requests[-backlog:]:
                waiting.send(waiting.reply(), 0.02)
    return fault


def as_unit(unit):
    """Another unit answers, with its own id and its own registers."""
    return lambda request: request.send(request.reply(unit))


def exception(code):
    return lambda request: request.send(request.exception(code))


def drip(interval):
    def fault(request):
        for byte in request.reply():
            request.send(bytes([byte]), interval)
    return fault


def stray_before(byte):
    return lambda request: request.send(bytes([byte]) + request.reply())


def stray_after(byte, delay=0):
    """With a delay, the byte comes alone between two frames."""
    def fault(request):
        if delay:
            request.answer()
            request.send(bytes([byte]), delay)
        else:
            request.send(request.reply() + bytes([byte]))
    return fault


def stray_inside(byte):
    """RTU only: shifts the data by one byte."""
    def fault(request):
        reply = request.reply()
        request.send(reply[:3] + bytes([byte]) + reply[3:])
    return fault


def echo(request):
    """RTU only: the request comes back before the reply."""
    request.send(request.frame + request.reply())


def flipped_bit(request):
    """RTU only: the first data byte changes on the wire, after the CRC was computed."""
    reply = bytearray(request.reply())
    reply[3] ^= 0x40
    request.send(bytes(reply))


def cut_short(request):
    request.send(request.reply()[:-3])


def wrong_length(request):
    """A well-formed reply with one register too many."""
    size = min(2 * request.count + 2, 250)
    request.send(request.framed(bytes([request.function, size]) + b"\xEE" * size))


def wrong_function(request):
    """A well-formed reply from the other table of registers."""
    size = min(2 * request.count, 250)
    request.send(request.framed(bytes([7 - request.function, size]) + b"\xEE" * size))


def wrong_transaction(request):
    """TCP only: other data, under an id that was not asked."""
    number, = struct.unpack(">H", request.transaction)
    size = min(2 * request.count, 250)
    reply = request.framed(bytes([request.function, size]) + b"\xEE" * size)
    request.send(struct.pack(">H", number ^ 0x8000) + reply[2:])


def hang_up(request):
    request.link.close()


def answer_and_hang_up(request):
    request.answer()
    request.peer.lane(request).then(0, request.link.close)


def deaf_after_connecting(duration):
    def fault(request):
        if request.time - request.link.opened >= duration:
            request.answer()
    return fault
