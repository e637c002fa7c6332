# The demonstration: a heat-treatment furnace, its cooling loop, its electricity meter and a
# test rig. `make demo` runs it. These are ordinary definitions: with real addresses under
# `heads`, the same file would acquire from real instruments. frontal.yaml(5) lists every key.
#
# How the simulated values move is set apart, in sim/plant.yaml.

# A head is one instrument that answers requests.
heads:
  rack:
    label: Furnace I/O rack
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 15020
    # The rack's program keeps changing this register. If it stops, the channels turn bad.
    heartbeat: {holding: 30, within: 5s}

  # Two units on one RS-485 bus. `&bus` names these settings so that `<<: *bus` can reuse them.
  chiller: &bus
    label: Chiller controller
    protocol: modbus-rtu
    serial: rs485  # a path from this file's folder; with hardware, such as /dev/ttyUSB0
    baud: 38400
    framing: 8N1
    unit_id: 1
  meter:
    <<: *bus
    label: Energy meter
    unit_id: 2
    order: CDAB  # this meter sends the low word first

  scanner:
    label: Millivolt scanner
    protocol: ascii-head
    serial: rs232
    baud: 19200
    framing: 8N1
    route: 0

# A device is a set of channels that are acquired together.
devices:
  furnace:
    label: Heat-treatment furnace
    head: rack
    period: 250ms
    archive: 1s  # shown four times a second, stored once
    channels:
      # The rack gives tenths of a degree: 8503 × 0.1 is 850.3. Outside `limits`, a value is
      # marked suspect.
      top: &zone
        {holding: 0, label: Top zone, type: int16, scale: 0.1, unit: °C, limits: [0, 1000],
         invalid: [32767]}  # what the rack sends for a broken thermocouple
      middle: {<<: *zone, holding: 1, label: Middle zone}
      bottom: {<<: *zone, holding: 2, label: Bottom zone}
      charge: {<<: *zone, holding: 3, label: Core of the charge}
      shell: {<<: *zone, holding: 4, label: Outer shell, limits: [0, 90]}
      heating: {holding: 10, label: Heating power, scale: 0.1, unit: '%', limits: [0, 100]}
      oxygen:
        {holding: 12, label: Residual oxygen, type: float32, unit: ppm, decimals: 1,
         limits: [0, 50]}
      # Register 14 is a status word, with one meaning for each bit.
      door: {holding: 14, bit: 0, label: Door closed}
      purge: {holding: 14, bit: 1, label: Nitrogen purge on}
      recipe: {holding: 20, label: Recipe, type: string, length: 8}

  cooling:
    label: Cooling water loop
    head: chiller
    period: 500ms
    channels:
      supply: &water
        {input: 0, label: Supply water, type: int16, scale: 0.01, unit: °C, limits: [5, 45]}
      return: {<<: *water, input: 1, label: Return water}
      flow: {input: 2, label: Flow, scale: 0.1, unit: l/min, limits: [20, 60]}
      # A 4-20 mA transmitter for 0 to 10 bar, read in microamperes.
      pressure:
        {input: 3, label: Pump pressure, scale: 0.000625, offset: -2.5, unit: bar, decimals: 2,
         limits: [1, 6]}
      pump: {coil: 0, label: Pump running}

  mains:
    label: Furnace supply meter
    head: meter
    period: 1s
    channels:
      voltage:
        {input: 0, label: Line voltage, type: float32, unit: V, decimals: 1, limits: [360, 440]}
      current:
        {input: 2, label: Line current, type: float32, unit: A, decimals: 1, limits: [0, 100]}
      power: {input: 4, label: Active power, type: float32, unit: kW, decimals: 2, limits: [0, 65]}
      frequency:
        {input: 6, label: Frequency, type: float32, unit: Hz, decimals: 2, limits: [49.5, 50.5]}
      energy: {input: 8, label: Energy used, type: uint64, scale: 0.001, unit: kWh}

  rig:
    label: Fatigue test rig
    head: scanner
    number: 7  # an ASCII head knows a device by its number
    period: 500ms
    channels:
      # An ASCII head's readings are in millivolts, whatever the range.
      force:
        {relay: 1, range: 100mV, label: Load cell, scale: 0.5, unit: kN, decimals: 2,
         limits: [0, 25]}
      stretch:
        {relay: 2, range: 10V, label: Extensometer, scale: 0.0002, unit: mm, decimals: 3,
         limits: [0, 1.5]}
      strain:
        {relay: 3, range: 10mV, label: Strain gauge, scale: 400, unit: µm/m, decimals: 0,
         limits: [0, 2500]}
      excitation:
        {relay: 4, range: 10V, label: Bridge supply, scale: 0.001, unit: V, decimals: 3,
         limits: [4.9, 5.1]}
