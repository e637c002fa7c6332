"""An independent Modbus head: pymodbus, on TCP or a serial port, in a thread of the test."""

import asyncio
import collections
import logging
import threading

from pymodbus.datastore import ModbusServerContext
from pymodbus.server.async_io import (ModbusConnectedRequestHandler, ModbusSerialServer,
                                      ModbusTcpServer, ModbusSingleRequestHandler)

from processes import PATIENCE

# It logs every closed connection as an error.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

Request = collections.namedtuple("Request", "unit function address count")


class ModbusServer:
    """Made by Site.modbus_tcp and Site.modbus_rtu. It answers for every unit.

    holding, input, coil, discrete: dictionaries by wire address, which a test changes at will.
        An address that is absent reads 0, or gives exception 2 if `strict`.
    requests: every Request received, answered or not.
    on_request: a function called with each Request before the answer, in the server's thread.
        If it returns False, no answer is sent.
    head: the YAML keys that reach this server, to go between a head's braces.
    """

    def __init__(self, head, port=None, serial=None):
        self.head, self.port, self._serial = head, port, serial
        self.holding, self.input, self.coil, self.discrete = {}, {}, {}, {}
        self.strict = False
        self.requests = []
        self.connections = 0
        self.on_request = lambda request: True
        self._transports = []
        self._listener = None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def put(self, address, words, table="holding"):
        """Sets consecutive registers at once: no reply holds only some of them."""
        getattr(self, table).update({address + i: word & 0xFFFF for i, word in enumerate(words)})

    def start(self):
        self._call(self._open())

    def stop(self):
        """Stops listening and drops its connections; `start` brings it back."""
        self._call(self._shut())

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE)

    async def _open(self):
        context = ModbusServerContext(slaves=_Tables(self), single=True)
        if self._serial:
            handler = self._handler(ModbusSingleRequestHandler)
            await ModbusSerialServer(context, port=str(self._serial), baudrate=115200,
                                     handler=handler).start()
            await asyncio.sleep(0)  # the port is handed over on the loop's next turn
        else:
            handler = self._handler(ModbusConnectedRequestHandler)
            server = ModbusTcpServer(context, handler=handler)
            self._listener = await self._loop.create_server(
                lambda: handler(server), "127.0.0.1", self.port, reuse_address=True)

    async def _shut(self):
        if self._listener:
            self._listener.close()
            self._listener = None
        while True:
            while self._transports:
                self._transports.pop().close()
            if len(asyncio.all_tasks()) == 1:
                return
            await asyncio.sleep(0.001)

    def _handler(self, base):
        owner = self

        class Handler(base):
            def connection_made(self, transport):
                owner.connections += 1
                owner._transports.append(transport)
                super().connection_made(transport)

            def execute(self, request, *address):
                seen = Request(request.unit_id, request.function_code,
                               getattr(request, "address", None), getattr(request, "count", 1))
                owner.requests.append(seen)
                if owner.on_request(seen) is not False:
                    super().execute(request, *address)

        return Handler


class _Tables:
    """The data store that pymodbus asks for."""

    NAMES = {1: "coil", 5: "coil", 15: "coil", 2: "discrete", 4: "input"}

    def __init__(self, server):
        self._server = server

    def _table(self, function):
        return getattr(self._server, self.NAMES.get(function, "holding"))

    def validate(self, function, address, count=1):
        table = self._table(function)
        return not self._server.strict or all(address + i in table for i in range(count))

    def getValues(self, function, address, count=1):
        table = self._table(function).copy()
        return [table.get(address + i, 0) for i in range(count)]

    def setValues(self, function, address, values):
        self._table(function).update(enumerate(values, address))
