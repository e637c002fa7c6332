# A Schneider Electric iEM3255 three-phase energy meter, on RS-485.
#
# Set the port and the unit below, then:
#   frontalctl check --plan schneider-iem3255.yaml
#   frontal --config schneider-iem3255.yaml
# or copy the file into your folder of definitions. Delete the channels that you do not need.
#
# To try the wiring first, read the frequency. probe takes the address on the wire, one less than
# the manual's 3110:
#   frontalctl probe --serial /dev/ttyUSB1 --baud 19200 --framing 8E1 --holding 3109 --count 2
#
# Addresses and types are from the iEM3255 map of Luca Berton's PowerMeter-Reader
# (github.com/lucab85/PowerMeter-Reader, MIT licence). That map gives no units: compare those
# below with the meter's display once.

heads:
  iem3255:
    label: Schneider iEM3255
    # Behind an Ethernet gateway, write `protocol: modbus-tcp` and `host` in place of serial, baud
    # and framing.
    protocol: modbus-rtu
    serial: /dev/ttyUSB1
    # These three must match the meter's communication menu.
    baud: 19200
    framing: 8E1
    unit_id: 1
    # Schneider counts registers from 1. With this, the numbers below are those of the manual.
    address_base: 1
    # The map is sparse. With 0, no read spans a register that is not listed below.
    max_gap: 0

devices:
  workshop_meter:
    label: Workshop supply
    head: iem3255
    period: 2s
    channels:
      # A float32 takes two registers. One that reads NaN, as an unwired phase may, is a bad value.
      current_1: {holding: 3000, type: float32, unit: A, decimals: 2}
      current_2: {holding: 3002, type: float32, unit: A, decimals: 2}
      current_3: {holding: 3004, type: float32, unit: A, decimals: 2}
      voltage_1: {holding: 3028, type: float32, unit: V, decimals: 1, label: L1 to neutral}
      voltage_2: {holding: 3030, type: float32, unit: V, decimals: 1, label: L2 to neutral}
      voltage_3: {holding: 3032, type: float32, unit: V, decimals: 1, label: L3 to neutral}
      power_1: {holding: 3054, type: float32, unit: kW, decimals: 3}
      power_2: {holding: 3056, type: float32, unit: kW, decimals: 3}
      power_3: {holding: 3058, type: float32, unit: kW, decimals: 3}
      power: {holding: 3060, type: float32, unit: kW, decimals: 3}
      reactive_power: {holding: 3068, type: float32, unit: kvar, decimals: 3}
      apparent_power: {holding: 3076, type: float32, unit: kVA, decimals: 3}
      # From -2 to 2, since it also tells the quadrant: beyond 1, the factor is 2 minus the value.
      power_factor_code: {holding: 3084, type: float32, decimals: 2}
      # Outside its limits a value is kept, and marked suspect.
      frequency: {holding: 3110, type: float32, unit: Hz, decimals: 2, limits: [45, 65]}

      # Counters take four registers. Left unscaled, they stay exact to the last digit.
      energy: {holding: 3204, type: int64, unit: Wh}
      reactive_energy: {holding: 3220, type: int64, unit: varh}
      partial_energy: {holding: 3256, type: int64, unit: Wh, label: Since the last reset}
      partial_reactive_energy: {holding: 3272, type: int64, unit: varh}

  # What seldom changes goes in a slower device, on the same head, and leaves the line free.
  workshop_meter_setup:
    label: Workshop supply, identity and settings of the meter
    head: iem3255
    period: 1h
    channels:
      # `length` counts registers, of two bytes each.
      name: {holding: 30, type: string, length: 20}
      model: {holding: 50, type: string, length: 20}
      manufacturer: {holding: 70, type: string, length: 20}
      serial_number: {holding: 130, type: uint32}
      hardware_revision: {holding: 136, type: string, length: 5}
      # Without a type, a channel is one unsigned register.
      firmware_version: {holding: 1637}
      nominal_frequency: {holding: 2017, unit: Hz}
      ct_primary: {holding: 2030, unit: A, label: Current transformer primary}
      ct_secondary: {holding: 2031, unit: A, label: Current transformer secondary}
