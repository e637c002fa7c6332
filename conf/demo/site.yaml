# The demonstration: a heat-treatment furnace, its cooling loop, its electricity meter, a test
# rig and an irradiation experiment. `make demo` runs it. These are ordinary definitions: with real
# addresses under `heads`, the same file would acquire from real instruments. frontal.yaml(5)
# and frontal-processing(5) list every key.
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

  logger:
    label: Irradiation loop logger
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 15020
    unit_id: 2

# A law turns a reading into engineering units. Thermocouples and platinum probes are built in.
laws:
  nickel_constantan:  # mV to °C
    polynomial:
      - {from: 0, to: 8.59008, coefficients: [0.005216816, -0.2284713, 17.04495, 0.08746379]}
      - {from: 8.59008, to: 40, coefficients: [0.002079149, -0.1476129, 16.35037, 2.076298]}
    inverse: {a: 0.061, b: -0.035}  # °C to mV, for the cold junction
  transmitter:  # 4-20 mA to bar
    linear: [{from: 3.6, to: 21, a: 1.25, b: -5}]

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

  # A fuel sample in a reactor. docs/processing.md builds such a device step by step.
  capsule:
    label: Irradiation capsule
    head: logger
    period: 1s
    archive: 10s
    alert: {period: 250ms, archive: 1s}  # while a fixed threshold is crossed
    routine: ./calcul.so  # built from ../routines/calcul.c; it expects the first eight channels
    laws:
      turbine: {power: {c1: 0.21, c2: 0.97, c3: 0.1, k: 1}}  # Hz to l/min
      orifice: {sqrt: {c: 1.9, k: 0.5}}  # mbar to l/h
      chamber: {exponential: {a: 2.302585, b: -4.60517, c: 0}, x: [0, 10]}  # a decade a volt
      gauge: {table: [[0, 0], [2, 48], [5, 125], [10, 262]]}  # V to µm
    channels:
      t1:
        holding: 0
        type: float32
        label: Cladding top
        unit: °C
        law: type_k
        cold_junction: &junction {channel: junction, default: 20}
        resolution: 0.1
        thresholds:
          hot: {above: 350, confirm: 2, deadband: 5, priority: high}
          cold: {below: 100, delay: 10s}
      t2:
        {holding: 2, type: float32, label: Cladding middle, unit: °C, law: type_k,
         cold_junction: *junction, resolution: 0.1, sliding: 2%}
      t3:
        {holding: 4, type: float32, label: Cladding bottom, unit: °C, law: nickel_constantan,
         cold_junction: *junction, resolution: 0.1}
      inlet: {common: cooling.supply, label: Water in, unit: °C}
      outlet:
        {holding: 6, type: float32, label: Water out, unit: °C, law: pt100, resolution: 0.01}
      flow:
        {holding: 8, type: float32, label: Water flow, unit: l/min, law: turbine,
         smooth: {lambda: 0.2, max_deviation: 10%}, resolution: 0.01}
      heat: {computed: true, label: Heat balance, unit: kW, resolution: 0.01}
      hottest: {computed: true, label: Hottest point, unit: °C, resolution: 0.1}

      junction:
        {holding: 10, type: float32, label: Cold junction, unit: °C, law: pt1000, resolution: 0.01}
      pressure:
        {holding: 12, type: float32, label: Gas pressure, unit: bar, law: transmitter,
         resolution: 0.01}
      sweep:
        {holding: 14, type: float32, label: Sweep gas, unit: l/h, law: orifice, resolution: 0.1}
      dose:
        {holding: 16, type: float32, label: Dose rate, unit: µSv/h, law: chamber, resolution: 0.01}
      growth: {holding: 18, type: float32, label: Elongation, unit: µm, law: gauge, resolution: 0.1}
      t1_mean: {mean: t1, window: 20, label: Mean of the top, unit: °C, resolution: 0.1}
      gradient:
        {formula: 't1 > 100 ? t1 - t3 : 0', label: Axial gradient, unit: K, resolution: 0.1}

      # Two self-powered detectors, read in µA. The charge that each has given tells its burn-up.
      i1: &detector
        {holding: 20, type: float32, label: Detector 1, scale: 1e-6, unit: A, resolution: 1e-10}
      i2: {<<: *detector, holding: 22, label: Detector 2}
      q1: {integral: i1, label: Charge 1, unit: C, initial: 1.2, resolution: 1e-6}
      q2: {integral: i2, label: Charge 2, unit: C, initial: 0.8, resolution: 1e-6}
      flux1:
        collectron: {current: i1, charge: q1, rho: 0.1, weight: 0.13}
        label: Flux at detector 1
        unit: n/cm²/s
        resolution: 1e10
      flux2:
        collectron: {current: i2, charge: q2, rho: 0.1, geo: 0.95, gamma: 2e-8}
        label: Flux at detector 2
        unit: n/cm²/s
        resolution: 1e10
      target: {parameter: 12, label: Target power, unit: kW}  # frontalctl set capsule.target 14
      excess: {formula: heat - target, label: Above the target, unit: kW, resolution: 0.01}
    collectron_groups:
      fuel:
        weights: {flux1: 0.5, flux2: 0.5}
        fm: 0.82
        pf: 1.1e-13
        pt: 1.08
        mean_flux: {name: mean_flux, label: Mean flux, unit: n/cm²/s, resolution: 1e10}
        fuel_flux: {name: fuel_flux, label: Flux in the fuel, unit: n/cm²/s, resolution: 1e10}
        fissile_power: {name: fissile, label: Fissile power, unit: kW, resolution: 0.01}
        total_power: {name: power, label: Total power, unit: kW, resolution: 0.01}
