# An Eastron SDM630 three-phase energy meter, on RS-485.
#
# Set the port and the unit below, then:
#   frontalctl check --plan eastron-sdm630.yaml
#   frontal --config eastron-sdm630.yaml
# or copy the file into your folder of definitions. Delete the channels that you do not need.
#
# To try the wiring first, read the voltage of phase 1. The float32 ABCD row should show it:
#   frontalctl probe --serial /dev/ttyUSB0 --baud 9600 --framing 8N1 --input 0 --count 2
#
# Addresses and units are from the SDM630 map of Tim Laing's modbus_local_gateway
# (github.com/timlaing/modbus_local_gateway, MIT licence).

heads:
  sdm630:
    label: Eastron SDM630
    protocol: modbus-rtu
    # A name under /dev/serial/by-id/ is safer: it stays the same when the adapter is plugged again.
    serial: /dev/ttyUSB0
    # These three must match the meter's set-up menu.
    baud: 9600
    framing: 8N1
    unit_id: 1
    # The meter gives at most 40 values, of two registers each, in one reply.
    max_registers: 80
    # Its map has many holes. With 0, no read spans a register that is not listed below.
    max_gap: 0

devices:
  main_meter:
    label: Main supply
    head: sdm630
    # One scan keeps a 9600 baud line busy for about half a second.
    period: 2s
    channels:
      # Every measurement is a float32 in two input registers, high word first. Addresses count
      # from 0 and are always even: the manual's 30001 is `input: 0`, and its 30003 is `input: 2`.
      voltage_1: {input: 0, type: float32, unit: V, decimals: 1, label: L1 to neutral}
      voltage_2: {input: 2, type: float32, unit: V, decimals: 1, label: L2 to neutral}
      voltage_3: {input: 4, type: float32, unit: V, decimals: 1, label: L3 to neutral}
      current_1: {input: 6, type: float32, unit: A, decimals: 2}
      current_2: {input: 8, type: float32, unit: A, decimals: 2}
      current_3: {input: 10, type: float32, unit: A, decimals: 2}
      power_1: {input: 12, type: float32, unit: W, decimals: 0}
      power_2: {input: 14, type: float32, unit: W, decimals: 0}
      power_3: {input: 16, type: float32, unit: W, decimals: 0}

      # The three phases together.
      power: {input: 52, type: float32, unit: W, decimals: 0}
      apparent_power: {input: 56, type: float32, unit: VA, decimals: 0}
      reactive_power: {input: 60, type: float32, unit: var, decimals: 0}
      power_factor: {input: 62, type: float32, decimals: 2}
      # Outside its limits a value is kept, and marked suspect.
      frequency: {input: 70, type: float32, unit: Hz, decimals: 2, limits: [45, 65]}

      # Counters. They are in MWh and Mvarh instead if energy_prefix, below, reads 1.
      energy_in: {input: 72, type: float32, unit: kWh, decimals: 2, label: Imported}
      energy_out: {input: 74, type: float32, unit: kWh, decimals: 2, label: Exported}
      reactive_energy_in: {input: 76, type: float32, unit: kvarh, decimals: 2}
      reactive_energy_out: {input: 78, type: float32, unit: kvarh, decimals: 2}

      voltage_12: {input: 200, type: float32, unit: V, decimals: 1, label: L1 to L2}
      voltage_23: {input: 202, type: float32, unit: V, decimals: 1, label: L2 to L3}
      voltage_31: {input: 204, type: float32, unit: V, decimals: 1, label: L3 to L1}
      neutral_current: {input: 224, type: float32, unit: A, decimals: 2}
      voltage_thd: {input: 248, type: float32, unit: "%", decimals: 1, label: Mean distortion}
      current_thd: {input: 250, type: float32, unit: "%", decimals: 1, label: Mean distortion}

  # What seldom changes goes in a slower device, on the same head, and leaves the line free.
  main_meter_setup:
    label: Main supply, settings of the meter
    head: sdm630
    period: 1h
    channels:
      # Settings are holding registers: `holding: 30` and `input: 30` are different things.
      energy_prefix: {holding: 30, type: float32, label: "0 for kWh, 1 for MWh"}
      serial_number: {holding: 64512, type: uint32}
