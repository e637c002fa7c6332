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
            following.send(request.reply() if request.transaction is None
                           or following.link is request.link else b"")
            if then_answers:
                following.send(following.reply(), 0.01)
        request.peer.inject(release, times=1, unit=request.unit)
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
    """Shifts the data by one byte. On TCP no checksum shows it: only the byte left over does."""
    def fault(request):
        reply = request.reply()
        start = 3 if request.transaction is None else 9
        request.send(reply[:start] + bytes([byte]) + reply[start:])
    return fault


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
