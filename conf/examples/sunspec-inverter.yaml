# A three-phase solar inverter that follows SunSpec model 103, on Modbus TCP.
#
# Set the address and the unit below, then:
#   frontalctl check --plan sunspec-inverter.yaml
#   frontal --config sunspec-inverter.yaml
# or copy the file into your folder of definitions.
#
# SunSpec fixes the order of the registers within a model, but not where the model starts. This
# file takes it to start at 40070, just after a common block of the usual length. Find out with:
#   frontalctl probe --host ADDRESS --holding 40068 --count 4
# The register that reads 103, followed by one that reads 50, is the start. If that is 40069, set
# `address_base: 1`, which moves every address down by one. Otherwise shift them all alike.
#
# Offsets, types and units are from model 103 of the SunSpec Alliance
# (github.com/sunspec/models, Apache licence 2.0).

heads:
  sunspec:
    label: SunSpec inverter
    protocol: modbus-tcp
    host: 127.0.0.1 # the inverter's name or address
    port: 502
    unit_id: 1 # it depends on the make: see the inverter's Modbus settings
    address_base: 0
    # Inverters can be slow to answer.
    timeout: 2s

devices:
  inverter:
    label: Solar inverter
    head: sunspec
    period: 2s
    channels:
      # Suspect if the model is not where this file expects it: then trust nothing below.
      # Models 101 and 102, for one and two phases, have the same layout.
      model_id: {holding: 40070, limits: [101, 103]}

      # A measurement is a whole number times a power of ten, which the inverter gives in another
      # register and may change at any time: 2301 with an exponent of -1 is 230.1. `exponent` names
      # the channel that holds it, and the two are always read in the same request.
      #
      # What an inverter does not measure reads 0xFFFF if unsigned, and 0x8000 if signed or an
      # exponent. `invalid` makes that a bad value instead of 65535 or -32768.
      current: {holding: 40072, exponent: current_sf, invalid: 0xFFFF, unit: A}
      current_1: {holding: 40073, exponent: current_sf, invalid: 0xFFFF, unit: A}
      current_2: {holding: 40074, exponent: current_sf, invalid: 0xFFFF, unit: A}
      current_3: {holding: 40075, exponent: current_sf, invalid: 0xFFFF, unit: A}
      current_sf: {holding: 40076, type: int16, invalid: 0x8000}

      voltage_12: {holding: 40077, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_23: {holding: 40078, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_31: {holding: 40079, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_1: {holding: 40080, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_2: {holding: 40081, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_3: {holding: 40082, exponent: voltage_sf, invalid: 0xFFFF, unit: V}
      voltage_sf: {holding: 40083, type: int16, invalid: 0x8000}

      power: {holding: 40084, type: int16, exponent: power_sf, invalid: 0x8000, unit: W}
      power_sf: {holding: 40085, type: int16, invalid: 0x8000}
      frequency: {holding: 40086, exponent: frequency_sf, invalid: 0xFFFF, unit: Hz}
      frequency_sf: {holding: 40087, type: int16, invalid: 0x8000}
      apparent_power:
        {holding: 40088, type: int16, exponent: apparent_power_sf, invalid: 0x8000, unit: VA}
      apparent_power_sf: {holding: 40089, type: int16, invalid: 0x8000}
      reactive_power:
        {holding: 40090, type: int16, exponent: reactive_power_sf, invalid: 0x8000, unit: var}
      reactive_power_sf: {holding: 40091, type: int16, invalid: 0x8000}
      power_factor:
        {holding: 40092, type: int16, exponent: power_factor_sf, invalid: 0x8000, unit: "%"}
      power_factor_sf: {holding: 40093, type: int16, invalid: 0x8000}

      # A counter that is not kept reads 0.
      energy: {holding: 40094, type: uint32, exponent: energy_sf, invalid: 0, unit: Wh}
      energy_sf: {holding: 40096, type: int16, invalid: 0x8000}

      # The panels' side.
      dc_current: {holding: 40097, exponent: dc_current_sf, invalid: 0xFFFF, unit: A}
      dc_current_sf: {holding: 40098, type: int16, invalid: 0x8000}
      dc_voltage: {holding: 40099, exponent: dc_voltage_sf, invalid: 0xFFFF, unit: V}
      dc_voltage_sf: {holding: 40100, type: int16, invalid: 0x8000}
      dc_power: {holding: 40101, type: int16, exponent: dc_power_sf, invalid: 0x8000, unit: W}
      dc_power_sf: {holding: 40102, type: int16, invalid: 0x8000}

      cabinet_temperature:
        {holding: 40103, type: int16, exponent: temperature_sf, invalid: 0x8000, unit: °C}
      heat_sink_temperature:
        {holding: 40104, type: int16, exponent: temperature_sf, invalid: 0x8000, unit: °C}
      temperature_sf: {holding: 40107, type: int16, invalid: 0x8000}

      # 1 off, 2 asleep, 3 starting, 4 producing, 5 held back, 6 stopping, 7 fault, 8 standing by.
      state: {holding: 40108, invalid: 0xFFFF}

      # One bit for each kind of event. `bit` gives one a channel of its own; 0 is the lowest.
      event_bits: {holding: 40110, type: uint32, invalid: 0xFFFFFFFF}
      ground_fault: {holding: 40110, type: uint32, bit: 0, invalid: 0xFFFFFFFF}
      grid_disconnected: {holding: 40110, type: uint32, bit: 4, invalid: 0xFFFFFFFF}
      too_hot: {holding: 40110, type: uint32, bit: 7, invalid: 0xFFFFFFFF}
